-- Makes the sample data directory format-1, which every later release must open whole.
-- Each statement is its own transaction, and ends with a semicolon at the end of a line.

CREATE TABLE samples (
  id integer PRIMARY KEY,
  flag boolean, small smallint, big bigint, single real, wide double precision,
  exact numeric, price numeric(8, 2), note text, code varchar(4),
  born date, seen timestamp, sent timestamptz, token uuid, raw bytea,
  span interval, tags text[]
);
CREATE SCHEMA extra;
CREATE TABLE extra.forms (
  spare integer, id integer GENERATED ALWAYS AS IDENTITY,
  clock time, padded char(3), written json, parsed jsonb
);
CREATE UNIQUE INDEX forms_padded ON extra.forms (padded);
CREATE VIEW clocks AS SELECT id, clock FROM extra.forms;
COMMENT ON VIEW clocks IS 'times of day';
ALTER TABLE extra.forms DROP spare;
CREATE TABLE towns (
  id serial PRIMARY KEY,
  name text NOT NULL UNIQUE,
  people integer DEFAULT 100 CHECK (people >= 0)
);
CREATE TABLE roads (
  src integer REFERENCES towns ON DELETE CASCADE,
  dst integer REFERENCES towns ON DELETE CASCADE,
  kind text,
  UNIQUE (src, dst)
);
CREATE PROPERTY GRAPH atlas
  VERTEX TABLES (towns KEY (id))
  EDGE TABLES (roads SOURCE KEY (src) REFERENCES towns (id)
                     DESTINATION KEY (dst) REFERENCES towns (id));
CREATE PROPERTY GRAPH fragments
  EDGE TABLES (roads SOURCE KEY (src) DESTINATION KEY (dst))
  WITH (index = 'tgi', fragment_size = 2, type_column = 'kind');
CREATE TABLE regions (code text PRIMARY KEY, seat integer);
CREATE PROPERTY GRAPH realm
  VERTEX TABLES (towns LABEL town, regions LABEL region)
  EDGE TABLES (regions AS seated SOURCE KEY (code) REFERENCES regions
                                 DESTINATION KEY (seat) REFERENCES towns,
               roads SOURCE KEY (src) REFERENCES towns DESTINATION KEY (dst) REFERENCES towns);

-- These rows go to the main.
INSERT INTO samples VALUES
  (1, true, -32768, -9223372036854775808, 1.5, -2.25, 12345678901234567890.125, 19.99, 'café', 'ab',
   '1999-12-31', '2001-02-03 04:05:06.789', '2020-06-01 12:00:00+02',
   '00000000-0000-0000-0000-000000000001', '\x00ff', '1 year 2 mons 3 days 04:05:06',
   ARRAY['a', NULL, 'b c']);
INSERT INTO samples (id) VALUES (2), (90), (91);
INSERT INTO towns (name, people) VALUES ('Ash', 10), ('Birch', 20), ('Cedar', 30), ('Dogwood', NULL);
INSERT INTO roads VALUES (1, 2, 'paved'), (2, 3, 'paved'), (3, 1, 'dirt'), (1, 4, 'dirt'), (2, NULL, NULL);
INSERT INTO extra.forms VALUES (DEFAULT, '04:05:06.7', 'a', '{"b": 1,"a": 2}', '{"b": 1.50, "a": [null, "x"]}');
INSERT INTO regions VALUES ('north', 1), ('gone', 2);
VACUUM;

-- These changes go to the delta, and the checkpoint stores them beside the main.
INSERT INTO samples VALUES
  (3, false, 32767, 9223372036854775807, 'NaN', 'Infinity', -0.001, -5, '', 'abcd',
   '0001-01-01', '9999-12-31 23:59:59', '1970-01-01 00:00:00+00',
   'ffffffff-ffff-ffff-ffff-ffffffffffff', '\x', '-1 days', '{}');
INSERT INTO samples (id) VALUES (4), (92);
DELETE FROM samples WHERE id = 90;
INSERT INTO towns (name) VALUES ('Elm');
INSERT INTO roads VALUES (3, 5, 'paved'), (5, 4, 'dirt');
DELETE FROM roads WHERE src = 1 AND dst = 4;
INSERT INTO extra.forms VALUES (DEFAULT, '24:00', 'abc', '[]', 'true');
INSERT INTO regions VALUES ('south', 5);
DELETE FROM regions WHERE code = 'gone';
CHECKPOINT;

-- These changes are only in the log.
INSERT INTO samples VALUES
  (5, true, 0, 4294967296, -0.5, 1e100, 'NaN', 0, '雪', 'é',
   '2024-02-29', '1969-07-20 20:17:40', '2038-01-19 03:14:08.5+00',
   '01234567-89ab-cdef-0123-456789abcdef', '\x6772', '00:00:00.000001', ARRAY['']);
INSERT INTO samples (id) VALUES (6);
DELETE FROM samples WHERE id IN (91, 92);
INSERT INTO towns (name, people) VALUES ('Fir', 60);
INSERT INTO roads VALUES (5, 6, 'paved');
INSERT INTO regions VALUES ('west', 6);
UPDATE towns SET people = 21 WHERE name = 'Birch';
INSERT INTO extra.forms VALUES (DEFAULT, '00:00', 'é', 'null', '-1e3');
ALTER TABLE extra.forms RENAME clock TO hour;
CREATE TABLE extra.loaded AS SELECT n, 'row ' || n % 3 AS label FROM generate_series(1, 1024) n;
CREATE TABLE extra.rewritten AS SELECT 1 AS n;
ALTER TABLE extra.rewritten ALTER n TYPE text, ADD m integer DEFAULT 2;
