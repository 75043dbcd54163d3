-- A social network, and questions that join, group, rank and window around its traversals.

--: schema
CREATE TABLE cities (id integer, name text, country text);
CREATE TABLE tags (id integer, name text, topic text);
CREATE TABLE people (id bigint, name text, born integer, city integer, joined timestamp);
CREATE TABLE knows (src bigint, dst bigint, since timestamp, closeness integer);
CREATE TABLE forums (id bigint, title text, moderator bigint);
CREATE TABLE members (forum bigint, person bigint);
CREATE TABLE messages (id bigint, author bigint, forum bigint, parent bigint, sent timestamp,
    language text, length integer);
CREATE TABLE likes (person bigint, message bigint);
CREATE TABLE tagged (message bigint, tag integer);

--: after on graphite, postgresql, duckdb
ALTER TABLE cities ADD PRIMARY KEY (id);
ALTER TABLE tags ADD PRIMARY KEY (id);
ALTER TABLE people ADD PRIMARY KEY (id);
ALTER TABLE forums ADD PRIMARY KEY (id);
ALTER TABLE messages ADD PRIMARY KEY (id);
CREATE INDEX members_forum ON members (forum);
CREATE INDEX members_person ON members (person);
CREATE INDEX messages_author ON messages (author);
CREATE INDEX messages_sent ON messages (sent);
CREATE INDEX messages_parent ON messages (parent);
CREATE INDEX likes_person ON likes (person);
CREATE INDEX likes_message ON likes (message);
CREATE INDEX tagged_message ON tagged (message);
CREATE INDEX tagged_tag ON tagged (tag);

--: after on graphite
CREATE PROPERTY GRAPH friends VERTEX TABLES (people)
    EDGE TABLES (knows SOURCE KEY (src) REFERENCES people DESTINATION KEY (dst) REFERENCES people);

--: after on postgresql
CREATE INDEX ON knows (src, dst) INCLUDE (since, closeness);

--: after on duckdb
CREATE OR REPLACE TABLE knows AS SELECT * FROM knows ORDER BY src, dst;
CREATE INDEX knows_src ON knows (src);

--: question Newest messages within two hops
SELECT m.id, m.author, m.sent FROM TRAVERSE(friends, start => $1, max_depth => 2) t JOIN messages m ON m.author = t.vertex
ORDER BY m.sent DESC, m.id LIMIT 20
--: keys
SELECT src FROM knows GROUP BY src ORDER BY md5(src::text) LIMIT 5
--: peers
WITH h1 AS (SELECT dst FROM knows k WHERE src = $1),
    h2 AS (SELECT DISTINCT k.dst FROM h1 h JOIN knows k ON k.src = h.dst),
    t AS (SELECT dst AS vertex FROM (SELECT dst FROM h1 UNION SELECT dst FROM h2) h WHERE dst <> $1)
SELECT m.id, m.author, m.sent FROM t JOIN messages m ON m.author = t.vertex
ORDER BY m.sent DESC, m.id LIMIT 20

--: question Namesakes within three hops
SELECT p.id, c.name FROM TRAVERSE(friends, start => $1, max_depth => 3) t JOIN people p ON p.id = t.vertex JOIN cities c ON c.id = p.city
WHERE p.name = 'Name 1' ORDER BY p.id LIMIT 20
--: keys
SELECT src FROM knows GROUP BY src ORDER BY md5(src::text) LIMIT 5
--: peers
WITH h1 AS (SELECT dst FROM knows k WHERE src = $1),
    h2 AS (SELECT DISTINCT k.dst FROM h1 h JOIN knows k ON k.src = h.dst),
    h3 AS (SELECT DISTINCT k.dst FROM h2 h JOIN knows k ON k.src = h.dst),
    t AS (SELECT dst AS vertex FROM (SELECT dst FROM h1 UNION SELECT dst FROM h2 UNION SELECT dst FROM h3) h WHERE dst <> $1)
SELECT p.id, c.name FROM t JOIN people p ON p.id = t.vertex JOIN cities c ON c.id = p.city
WHERE p.name = 'Name 1' ORDER BY p.id LIMIT 20

--: question Countries and ages within three hops
SELECT c.country, p.born - p.born % 10 AS decade, count(*)
FROM TRAVERSE(friends, start => $1, max_depth => 3) t JOIN people p ON p.id = t.vertex JOIN cities c ON c.id = p.city GROUP BY 1, 2
--: keys
SELECT src FROM knows GROUP BY src ORDER BY md5(src::text) LIMIT 5
--: peers
WITH h1 AS (SELECT dst FROM knows k WHERE src = $1),
    h2 AS (SELECT DISTINCT k.dst FROM h1 h JOIN knows k ON k.src = h.dst),
    h3 AS (SELECT DISTINCT k.dst FROM h2 h JOIN knows k ON k.src = h.dst),
    t AS (SELECT dst AS vertex FROM (SELECT dst FROM h1 UNION SELECT dst FROM h2 UNION SELECT dst FROM h3) h WHERE dst <> $1)
SELECT c.country, p.born - p.born % 10 AS decade, count(*)
FROM t JOIN people p ON p.id = t.vertex JOIN cities c ON c.id = p.city GROUP BY 1, 2

--: question Tags within two hops
SELECT g.name, count(*) AS uses FROM TRAVERSE(friends, start => $1, max_depth => 2) t JOIN messages m ON m.author = t.vertex
JOIN tagged x ON x.message = m.id JOIN tags g ON g.id = x.tag
WHERE m.sent >= timestamp '2023-01-01' GROUP BY g.name ORDER BY uses DESC, g.name LIMIT 10
--: keys
SELECT src FROM knows GROUP BY src ORDER BY md5(src::text) LIMIT 5
--: peers
WITH h1 AS (SELECT dst FROM knows k WHERE src = $1),
    h2 AS (SELECT DISTINCT k.dst FROM h1 h JOIN knows k ON k.src = h.dst),
    t AS (SELECT dst AS vertex FROM (SELECT dst FROM h1 UNION SELECT dst FROM h2) h WHERE dst <> $1)
SELECT g.name, count(*) AS uses FROM t JOIN messages m ON m.author = t.vertex
JOIN tagged x ON x.message = m.id JOIN tags g ON g.id = x.tag
WHERE m.sent >= timestamp '2023-01-01' GROUP BY g.name ORDER BY uses DESC, g.name LIMIT 10

--: question Forums to join
SELECT f.title, count(*) AS near FROM TRAVERSE(friends, start => $1, max_depth => 2) t JOIN members m ON m.person = t.vertex JOIN forums f ON f.id = m.forum
WHERE NOT EXISTS (SELECT 1 FROM members own WHERE own.forum = f.id AND own.person = $1)
GROUP BY f.title ORDER BY near DESC, f.title LIMIT 20
--: keys
SELECT src FROM knows GROUP BY src ORDER BY md5(src::text) LIMIT 5
--: peers
WITH h1 AS (SELECT dst FROM knows k WHERE src = $1),
    h2 AS (SELECT DISTINCT k.dst FROM h1 h JOIN knows k ON k.src = h.dst),
    t AS (SELECT dst AS vertex FROM (SELECT dst FROM h1 UNION SELECT dst FROM h2) h WHERE dst <> $1)
SELECT f.title, count(*) AS near FROM t JOIN members m ON m.person = t.vertex JOIN forums f ON f.id = m.forum
WHERE NOT EXISTS (SELECT 1 FROM members own WHERE own.forum = f.id AND own.person = $1)
GROUP BY f.title ORDER BY near DESC, f.title LIMIT 20

--: question Most liked among close friends
SELECT m.author, count(*) AS likes, count(DISTINCT l.person) AS fans
FROM TRAVERSE(friends, start => $1, max_depth => 3, edge_filter => closeness > 50) t
JOIN messages m ON m.author = t.vertex JOIN likes l ON l.message = m.id
GROUP BY m.author ORDER BY likes DESC, m.author LIMIT 20
--: keys
SELECT src FROM knows GROUP BY src ORDER BY md5(src::text) LIMIT 5
--: peers
WITH h1 AS (SELECT dst FROM knows k WHERE src = $1 AND k.closeness > 50),
    h2 AS (SELECT DISTINCT k.dst FROM h1 h JOIN knows k ON k.src = h.dst AND k.closeness > 50),
    h3 AS (SELECT DISTINCT k.dst FROM h2 h JOIN knows k ON k.src = h.dst AND k.closeness > 50),
    t AS (SELECT dst AS vertex FROM (SELECT dst FROM h1 UNION SELECT dst FROM h2 UNION SELECT dst FROM h3) h WHERE dst <> $1)
SELECT m.author, count(*) AS likes, count(DISTINCT l.person) AS fans
FROM t
JOIN messages m ON m.author = t.vertex JOIN likes l ON l.message = m.id
GROUP BY m.author ORDER BY likes DESC, m.author LIMIT 20

--: question Three longest messages of each
SELECT count(*), sum(length) FROM (
    SELECT m.length, row_number() OVER (PARTITION BY m.author ORDER BY m.length DESC, m.id) AS place
    FROM TRAVERSE(friends, start => $1, max_depth => 2) t JOIN messages m ON m.author = t.vertex) ranked
WHERE place <= 3
--: keys
SELECT src FROM knows GROUP BY src ORDER BY md5(src::text) LIMIT 5
--: peers
WITH h1 AS (SELECT dst FROM knows k WHERE src = $1),
    h2 AS (SELECT DISTINCT k.dst FROM h1 h JOIN knows k ON k.src = h.dst),
    t AS (SELECT dst AS vertex FROM (SELECT dst FROM h1 UNION SELECT dst FROM h2) h WHERE dst <> $1)
SELECT count(*), sum(length) FROM (
    SELECT m.length, row_number() OVER (PARTITION BY m.author ORDER BY m.length DESC, m.id) AS place
    FROM t JOIN messages m ON m.author = t.vertex) ranked
WHERE place <= 3

--: question Monthly activity within three hops
SELECT month, n, sum(n) OVER (ORDER BY month ROWS BETWEEN 2 PRECEDING AND CURRENT ROW) FROM (
    SELECT extract(year FROM m.sent) * 100 + extract(month FROM m.sent) AS month, count(*) AS n
    FROM TRAVERSE(friends, start => $1, max_depth => 3) t JOIN messages m ON m.author = t.vertex GROUP BY 1) months
--: keys
SELECT src FROM knows GROUP BY src ORDER BY md5(src::text) LIMIT 5
--: peers
WITH h1 AS (SELECT dst FROM knows k WHERE src = $1),
    h2 AS (SELECT DISTINCT k.dst FROM h1 h JOIN knows k ON k.src = h.dst),
    h3 AS (SELECT DISTINCT k.dst FROM h2 h JOIN knows k ON k.src = h.dst),
    t AS (SELECT dst AS vertex FROM (SELECT dst FROM h1 UNION SELECT dst FROM h2 UNION SELECT dst FROM h3) h WHERE dst <> $1)
SELECT month, n, sum(n) OVER (ORDER BY month ROWS BETWEEN 2 PRECEDING AND CURRENT ROW) FROM (
    SELECT extract(year FROM m.sent) * 100 + extract(month FROM m.sent) AS month, count(*) AS n
    FROM t JOIN messages m ON m.author = t.vertex GROUP BY 1) months

--: question Who writes more than their city
SELECT id, n FROM (
    SELECT p.id, count(*) AS n, avg(count(*)) OVER (PARTITION BY p.city) AS usual
    FROM TRAVERSE(friends, start => $1, max_depth => 2) t JOIN people p ON p.id = t.vertex
    JOIN messages m ON m.author = p.id GROUP BY p.id, p.city) counted
WHERE n > usual + 0.001 ORDER BY n DESC, id LIMIT 20
--: keys
SELECT src FROM knows GROUP BY src ORDER BY md5(src::text) LIMIT 5
--: peers
WITH h1 AS (SELECT dst FROM knows k WHERE src = $1),
    h2 AS (SELECT DISTINCT k.dst FROM h1 h JOIN knows k ON k.src = h.dst),
    t AS (SELECT dst AS vertex FROM (SELECT dst FROM h1 UNION SELECT dst FROM h2) h WHERE dst <> $1)
SELECT id, n FROM (
    SELECT p.id, count(*) AS n, avg(count(*)) OVER (PARTITION BY p.city) AS usual
    FROM t JOIN people p ON p.id = t.vertex
    JOIN messages m ON m.author = p.id GROUP BY p.id, p.city) counted
WHERE n > usual + 0.001 ORDER BY n DESC, id LIMIT 20

--: question Everyone in reach, by country
SELECT c.country, count(*), min(p.joined) FROM TRAVERSE(friends, start => $1, min_depth => 0) t
JOIN people p ON p.id = t.vertex JOIN cities c ON c.id = p.city GROUP BY c.country
--: keys
SELECT src FROM knows GROUP BY src ORDER BY md5(src::text) LIMIT 5
--: peers
WITH RECURSIVE t (vertex) AS (SELECT CAST($1 AS bigint) UNION SELECT dst FROM t JOIN knows ON src = vertex)
SELECT c.country, count(*), min(p.joined) FROM t
JOIN people p ON p.id = t.vertex JOIN cities c ON c.id = p.city GROUP BY c.country

--: question Two-hop circles of a city
SELECT p.id, count(*) AS circle FROM people p, LATERAL TRAVERSE(friends, start => p.id, max_depth => 2) t
WHERE p.city = 1 GROUP BY p.id ORDER BY circle DESC, p.id LIMIT 20
--: peers
WITH h1 AS (SELECT p.id, k.dst FROM people p JOIN knows k ON k.src = p.id WHERE p.city = 1)
SELECT id, count(*) AS circle
FROM (SELECT id, dst FROM h1 UNION SELECT h1.id, k.dst FROM h1 JOIN knows k ON k.src = h1.dst) t
WHERE dst <> id GROUP BY id ORDER BY circle DESC, id LIMIT 20

--: question People you may know
SELECT b.dst, count(*) AS mutual FROM knows a JOIN knows b ON b.src = a.dst
WHERE a.src = $1 AND b.dst <> $1 AND b.dst NOT IN (SELECT dst FROM knows WHERE src = $1)
GROUP BY b.dst ORDER BY mutual DESC, b.dst LIMIT 10
--: keys
SELECT src FROM knows GROUP BY src ORDER BY md5(src::text) LIMIT 5

--: question Triangles of close friends
SELECT count(*) FROM knows a JOIN knows b ON b.src = a.dst JOIN knows c ON c.src = a.src AND c.dst = b.dst
WHERE a.src < a.dst AND b.src < b.dst AND a.closeness > 50 AND b.closeness > 50 AND c.closeness > 50

--: question Squares through one person
SELECT count(*) FROM knows a JOIN knows b ON b.src = a.dst JOIN knows c ON c.src = b.dst
JOIN knows d ON d.src = $1 AND d.dst = c.dst WHERE a.src = $1 AND b.dst <> $1 AND a.dst < d.dst
--: keys
SELECT src FROM knows GROUP BY src ORDER BY md5(src::text) LIMIT 5

--: question Likes that come from friends
SELECT m.language, count(*) FROM likes l JOIN messages m ON m.id = l.message
JOIN knows k ON k.src = m.author AND k.dst = l.person GROUP BY m.language

--: question Friends who share a forum
SELECT a.forum, count(*) AS pairs FROM members a JOIN knows k ON k.src = a.person
JOIN members b ON b.person = k.dst AND b.forum = a.forum GROUP BY a.forum ORDER BY pairs DESC, a.forum LIMIT 20

--: question Tags that go together
SELECT a.tag, b.tag, count(*) AS n FROM tagged a JOIN tagged b ON b.message = a.message AND a.tag < b.tag
GROUP BY a.tag, b.tag ORDER BY n DESC, a.tag, b.tag LIMIT 20

--: question Replies between countries
SELECT x.country, y.country, count(*) AS n FROM messages r JOIN messages m ON m.id = r.parent
JOIN people a ON a.id = r.author JOIN cities x ON x.id = a.city
JOIN people b ON b.id = m.author JOIN cities y ON y.id = b.city
WHERE r.sent >= timestamp '2023-01-01' GROUP BY 1, 2 ORDER BY n DESC, 1, 2 LIMIT 20

--: question Messages by language and year
SELECT language, extract(year FROM sent), count(*), avg(length), count(DISTINCT author)
FROM messages GROUP BY 1, 2

--: question Spread of degrees
SELECT degree, count(*) FROM (
    SELECT p.id, count(k.dst) AS degree FROM people p LEFT JOIN knows k ON k.src = p.id AND k.closeness > 20
    GROUP BY p.id) degrees
GROUP BY degree

--: question Long messages that no one answered
SELECT m.forum, count(*) AS n FROM messages m
WHERE m.length > 1500 AND NOT EXISTS (SELECT 1 FROM messages r WHERE r.parent = m.id)
GROUP BY m.forum ORDER BY n DESC, m.forum LIMIT 20
