-- The short queries that applications send. A change is rolled back after it is timed.

--: schema
CREATE TABLE v (id bigint, grp bigint);
CREATE TABLE e (id bigint, src bigint, dst bigint, kind bigint);
CREATE TABLE hub (src bigint, dst bigint);
CREATE TABLE pairs (a bigint, b bigint, name text);

--: after on graphite, postgresql
ALTER TABLE v ADD PRIMARY KEY (id);
ALTER TABLE e ADD PRIMARY KEY (id);
CREATE INDEX ON e (kind);
CREATE INDEX ON e (src);
CREATE INDEX ON e (dst);
CREATE INDEX ON hub (src);
CREATE INDEX ON hub (dst);
ALTER TABLE pairs ADD PRIMARY KEY (a, b);
CREATE INDEX ON pairs (name);
CREATE VIEW both_ways AS SELECT src, dst FROM e UNION ALL SELECT dst, src FROM e;

--: question A row by its key
SELECT * FROM e WHERE id = $1
--: keys
SELECT id FROM e ORDER BY md5(id::text) LIMIT 20
--: indexed

--: question Neighbours, joined
SELECT v.id, v.grp FROM e JOIN v ON v.id = e.dst WHERE e.src = $1
--: keys
SELECT id FROM v ORDER BY md5(id::text) LIMIT 50
--: indexed

--: question Neighbours, grouped
SELECT v.grp, count(*) FROM e JOIN v ON v.id = e.dst WHERE e.src = $1 GROUP BY v.grp
--: keys
SELECT id FROM v ORDER BY md5(id::text) LIMIT 50
--: indexed

--: question Newest edges of a vertex
SELECT id FROM e WHERE src = $1 ORDER BY id DESC LIMIT 10
--: keys
SELECT id FROM v ORDER BY md5(id::text) LIMIT 50
--: indexed

--: question A range of keys
SELECT count(*) FROM e WHERE id BETWEEN $1 AND $1 + 50
--: keys
SELECT id FROM e ORDER BY md5(id::text) LIMIT 20
--: indexed

--: question Either end
SELECT id FROM e WHERE src = $1 OR dst = $1
--: keys
SELECT id FROM v ORDER BY md5(id::text) LIMIT 5
--: indexed

--: question Either end, joined
SELECT count(*) FROM v JOIN e ON e.src = v.id OR e.dst = v.id WHERE v.id < 20
--: indexed

--: question Through a union
SELECT count(*) FROM v JOIN both_ways w ON w.src = v.id WHERE v.id IN (1, 2, 3)
--: indexed

--: question The last page
SELECT id FROM e ORDER BY id DESC LIMIT 20
--: indexed

--: question The next page
SELECT id FROM e WHERE id > $1 ORDER BY id LIMIT 20
--: keys
SELECT id FROM e ORDER BY md5(id::text) LIMIT 20
--: indexed

--: question The next page, by two columns
SELECT a, b FROM pairs WHERE (a, b) > (5, 50) ORDER BY a, b LIMIT 20
--: indexed

--: question The greatest key
SELECT max(id) FROM e
--: indexed

--: question A prefix
SELECT name FROM pairs WHERE name LIKE 'name 12%' ORDER BY name LIMIT 10
--: indexed

--: question Deleting a hub's edge
DELETE FROM hub WHERE src = 0 AND dst = $1 RETURNING dst
--: keys
SELECT id * 10 + 1 FROM v ORDER BY id LIMIT 5
--: indexed

--: question Ten of a hub's edges
SELECT src FROM hub WHERE src = 0 LIMIT 10
--: indexed

--: question Two indexes, one of them poor
SELECT count(*) FROM v JOIN e ON e.kind = v.grp % 2 AND e.src = v.id WHERE v.id < 100
--: indexed

--: question A list of pairs
SELECT name FROM pairs WHERE (a, b) IN (
    (0, 0), (1, 7), (2, 14), (3, 21), (4, 28), (5, 35), (6, 42), (7, 49), (8, 56), (9, 63),
    (0, 70), (1, 77), (2, 84), (3, 91), (4, 98), (5, 5), (6, 12), (7, 19), (8, 26), (9, 33),
    (0, 40), (1, 47), (2, 54), (3, 61), (4, 68), (5, 75), (6, 82), (7, 89), (8, 96), (9, 3),
    (0, 10), (1, 17), (2, 24), (3, 31), (4, 38), (5, 45), (6, 52), (7, 59), (8, 66), (9, 73),
    (0, 80), (1, 87), (2, 94), (3, 1), (4, 8), (5, 15), (6, 22), (7, 29), (8, 36), (9, 43),
    (0, 50), (1, 57), (2, 64), (3, 71), (4, 78), (5, 85), (6, 92), (7, 99), (8, 6), (9, 13),
    (0, 20), (1, 27), (2, 34), (3, 41), (4, 48), (5, 55), (6, 62), (7, 69), (8, 76), (9, 83),
    (0, 90), (1, 97), (2, 4), (3, 11), (4, 18), (5, 25), (6, 32), (7, 39), (8, 46), (9, 53),
    (0, 60), (1, 67), (2, 74), (3, 81), (4, 88), (5, 95), (6, 2), (7, 9), (8, 16), (9, 23),
    (0, 30), (1, 37), (2, 44), (3, 51), (4, 58), (5, 65), (6, 72), (7, 79), (8, 86), (9, 93))
--: indexed

--: question Taking from a queue
DELETE FROM e WHERE id = (SELECT id FROM e ORDER BY id LIMIT 1 FOR UPDATE SKIP LOCKED) RETURNING id
--: indexed

--: question Updating by key
UPDATE v SET grp = grp + 1 WHERE id = $1 RETURNING grp
--: keys
SELECT id FROM v ORDER BY md5(id::text) LIMIT 50
--: indexed

--: question Edges within a group
SELECT count(*) FROM e JOIN v a ON a.id = src JOIN v b ON b.id = dst WHERE a.grp = b.grp

--: question A join on a sum
SELECT count(*) FROM v x CROSS JOIN generate_series(1, 2) j JOIN v y ON y.id = x.id + j WHERE x.id < 2000

--: question A window to the end
SELECT max(rest) FROM (
    SELECT sum(id) OVER (ORDER BY id ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING) AS rest
    FROM e WHERE id < 100000) sums

--: question A chain of shared subqueries
WITH c0 AS (SELECT id FROM v WHERE id < 5),
    c1 AS (SELECT a.id FROM c0 a JOIN c0 b USING (id)),
    c2 AS (SELECT a.id FROM c1 a JOIN c1 b USING (id)),
    c3 AS (SELECT a.id FROM c2 a JOIN c2 b USING (id)),
    c4 AS (SELECT a.id FROM c3 a JOIN c3 b USING (id)),
    c5 AS (SELECT a.id FROM c4 a JOIN c4 b USING (id)),
    c6 AS (SELECT a.id FROM c5 a JOIN c5 b USING (id)),
    c7 AS (SELECT a.id FROM c6 a JOIN c6 b USING (id)),
    c8 AS (SELECT a.id FROM c7 a JOIN c7 b USING (id)),
    c9 AS (SELECT a.id FROM c8 a JOIN c8 b USING (id)),
    c10 AS (SELECT a.id FROM c9 a JOIN c9 b USING (id)),
    c11 AS (SELECT a.id FROM c10 a JOIN c10 b USING (id)),
    c12 AS (SELECT a.id FROM c11 a JOIN c11 b USING (id)),
    c13 AS (SELECT a.id FROM c12 a JOIN c12 b USING (id)),
    c14 AS (SELECT a.id FROM c13 a JOIN c13 b USING (id)),
    c15 AS (SELECT a.id FROM c14 a JOIN c14 b USING (id)),
    c16 AS (SELECT a.id FROM c15 a JOIN c15 b USING (id)),
    c17 AS (SELECT a.id FROM c16 a JOIN c16 b USING (id)),
    c18 AS (SELECT a.id FROM c17 a JOIN c17 b USING (id)),
    c19 AS (SELECT a.id FROM c18 a JOIN c18 b USING (id)),
    c20 AS (SELECT a.id FROM c19 a JOIN c19 b USING (id)),
    c21 AS (SELECT a.id FROM c20 a JOIN c20 b USING (id)),
    c22 AS (SELECT a.id FROM c21 a JOIN c21 b USING (id)),
    c23 AS (SELECT a.id FROM c22 a JOIN c22 b USING (id)),
    c24 AS (SELECT a.id FROM c23 a JOIN c23 b USING (id)),
    c25 AS (SELECT a.id FROM c24 a JOIN c24 b USING (id)),
    c26 AS (SELECT a.id FROM c25 a JOIN c25 b USING (id)),
    c27 AS (SELECT a.id FROM c26 a JOIN c26 b USING (id)),
    c28 AS (SELECT a.id FROM c27 a JOIN c27 b USING (id)),
    c29 AS (SELECT a.id FROM c28 a JOIN c28 b USING (id)),
    c30 AS (SELECT a.id FROM c29 a JOIN c29 b USING (id)),
    c31 AS (SELECT a.id FROM c30 a JOIN c30 b USING (id)),
    c32 AS (SELECT a.id FROM c31 a JOIN c31 b USING (id)),
    c33 AS (SELECT a.id FROM c32 a JOIN c32 b USING (id)),
    c34 AS (SELECT a.id FROM c33 a JOIN c33 b USING (id)),
    c35 AS (SELECT a.id FROM c34 a JOIN c34 b USING (id)),
    c36 AS (SELECT a.id FROM c35 a JOIN c35 b USING (id)),
    c37 AS (SELECT a.id FROM c36 a JOIN c36 b USING (id)),
    c38 AS (SELECT a.id FROM c37 a JOIN c37 b USING (id)),
    c39 AS (SELECT a.id FROM c38 a JOIN c38 b USING (id)),
    c40 AS (SELECT a.id FROM c39 a JOIN c39 b USING (id))
SELECT count(*) FROM c40
