-- Makes the sample data directory format-1-renames: definitions that outlived the names in their
-- text, and every kind of graph. Each statement is its own transaction, and ends with a semicolon at
-- the end of a line.

CREATE SCHEMA shop;
CREATE SEQUENCE shop.tickets START 500 INCREMENT 5;
CREATE TABLE shop.parts (
  spare text,
  id serial PRIMARY KEY,
  title text NOT NULL DEFAULT 'part ' || nextval('shop.tickets'),
  low integer DEFAULT 1,
  high integer DEFAULT 9,
  made date DEFAULT '2020-02-29' CHECK (made >= '2000-01-01'),
  "Odd name" text CHECK ("Odd name" <> 'low'),
  CONSTRAINT ordered CHECK (low < high)
);
CREATE INDEX parts_low ON shop.parts (low);
CREATE TABLE shop.uses (
  id integer PRIMARY KEY,
  whole integer REFERENCES shop.parts,
  part integer REFERENCES shop.parts,
  kind text,
  amount real CHECK (amount > 0)
);
CREATE TABLE makers (code text PRIMARY KEY, favourite integer REFERENCES shop.parts);
CREATE TABLE words (here text, next text);
CREATE TABLE tokens (id uuid PRIMARY KEY, parent uuid, serial bigint NOT NULL);
CREATE TABLE hops (near smallint, far bigint);

-- Each index and each clustering, with and without a vertex table, and keys of each kind.
CREATE PROPERTY GRAPH shop.assembly
  VERTEX TABLES (shop.parts)
  EDGE TABLES (shop.uses SOURCE KEY (whole) REFERENCES parts DESTINATION KEY (part) REFERENCES parts)
  WITH (type_column = 'kind');
CREATE PROPERTY GRAPH by_fragments
  EDGE TABLES (shop.uses SOURCE KEY (whole) DESTINATION KEY (part))
  WITH (index = 'tgi', fragment_size = 2, false_positive_rate = 0.1);
CREATE PROPERTY GRAPH by_scans
  EDGE TABLES (words SOURCE KEY (here) DESTINATION KEY (next))
  WITH (index = 'none', clustering = 'none');
CREATE PROPERTY GRAPH by_type
  EDGE TABLES (hops SOURCE KEY (near) DESTINATION KEY (far))
  WITH (clustering = 'type', type_column = 'near');
CREATE PROPERTY GRAPH ancestry
  VERTEX TABLES (tokens)
  EDGE TABLES (tokens AS child_of SOURCE KEY (id) REFERENCES tokens
                                  DESTINATION KEY (parent) REFERENCES tokens);
CREATE PROPERTY GRAPH by_serial
  VERTEX TABLES (tokens KEY (serial))
  EDGE TABLES (hops SOURCE KEY (near) REFERENCES tokens (serial)
                    DESTINATION KEY (far) REFERENCES tokens (serial));
CREATE PROPERTY GRAPH both_lists
  EDGE TABLES (hops LABEL step SOURCE KEY (near) DESTINATION KEY (far),
               shop.uses LABEL step SOURCE KEY (whole) DESTINATION KEY (part));
CREATE PROPERTY GRAPH market
  VERTEX TABLES (shop.parts LABEL item, makers AS m LABEL maker)
  EDGE TABLES (
    shop.uses KEY (id) SOURCE KEY (whole) REFERENCES parts DESTINATION KEY (part) REFERENCES parts,
    makers AS likes SOURCE KEY (code) REFERENCES m DESTINATION parts);
COMMENT ON PROPERTY GRAPH market IS 'who likes what';

CREATE VIEW spans AS SELECT id, high - low AS span FROM shop.parts WHERE low > 0;
CREATE VIEW every_use AS SELECT * FROM shop.uses;
CREATE VIEW wide AS SELECT p.title, s.span FROM spans s JOIN shop.parts p USING (id) WHERE span > 5;
CREATE VIEW bolted AS
  SELECT vertex, depth
  FROM TRAVERSE(shop.assembly, start => 1, edge_filter => kind = 'bolt', vertex_filter => low < 50);
CREATE VIEW cheapest AS
  SELECT target, cost, edges FROM SHORTEST_PATHS(shop.assembly, start => 1, weight => amount);

-- These rows go to the main.
INSERT INTO shop.parts (low, high) VALUES (1, 2), (2, 10), (3, 30), (60, 61);
INSERT INTO shop.uses VALUES (1, 1, 2, 'bolt', 2), (2, 2, 3, 'bolt', 0.5), (3, 1, 3, 'glue', 9), (4, 3, 4, 'bolt', 1);
INSERT INTO makers VALUES ('acme', 1), ('idle', NULL);
INSERT INTO words VALUES ('to', 'be'), ('be', 'or'), ('or', 'gone');
INSERT INTO tokens VALUES
  ('00000000-0000-0000-0000-000000000001', NULL, 10),
  ('00000000-0000-0000-0000-000000000002', '00000000-0000-0000-0000-000000000001', 20);
INSERT INTO hops VALUES (10, 20), (20, 99), (4, 10);
VACUUM;

-- The checkpoint stores these names, and these rows beside the main.
ALTER TABLE shop.parts RENAME title TO caption;
ALTER TABLE shop.parts RENAME "Odd name" TO "odd, too";
ALTER TABLE shop.uses RENAME kind TO joint;
ALTER TABLE shop.uses RENAME whole TO outer_part;
ALTER SEQUENCE shop.tickets RENAME TO stubs;
INSERT INTO shop.parts DEFAULT VALUES;
INSERT INTO shop.uses VALUES (5, 2, 5, 'bolt', 4);
DELETE FROM words WHERE next = 'gone';
INSERT INTO words VALUES ('or', 'not');
CHECKPOINT;

-- These changes are only in the log. Two columns trade names, and a new one takes an old name.
ALTER TABLE shop.parts RENAME low TO held;
ALTER TABLE shop.parts RENAME high TO low;
ALTER TABLE shop.parts RENAME held TO high;
ALTER TABLE shop.parts DROP spare;
ALTER TABLE shop.parts ADD title text DEFAULT 'late';
ALTER TABLE shop.uses RENAME amount TO kind;
ALTER TABLE shop.uses ADD note text;
ALTER TABLE words RENAME here TO word;
ALTER TABLE makers RENAME TO firms;
ALTER TABLE firms SET SCHEMA shop;
ALTER VIEW spans RENAME TO ranges;
ALTER PROPERTY GRAPH shop.assembly RENAME TO build;
ALTER SEQUENCE shop.parts_id_seq RESTART WITH 70;
INSERT INTO shop.parts DEFAULT VALUES;
INSERT INTO shop.uses VALUES (6, 5, 70, 'bolt', 1, 'new');
INSERT INTO shop.firms VALUES ('bolts', 5);
INSERT INTO words VALUES ('not', 'to');
INSERT INTO tokens VALUES ('00000000-0000-0000-0000-000000000003', '00000000-0000-0000-0000-000000000002', 30);
INSERT INTO hops VALUES (20, 30);
CREATE PROPERTY GRAPH backwards EDGE TABLES (words SOURCE KEY (next) DESTINATION KEY (word));
