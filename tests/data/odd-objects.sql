-- Objects that are hard to dump. A statement ends where a line ends with a semicolon.
CREATE SCHEMA "a ""b"".c";
COMMENT ON SCHEMA "a ""b"".c" IS E'it''s\n\\. :name \\q';
COMMENT ON SCHEMA public IS NULL;
SET search_path = "a ""b"".c", public;
SET TimeZone = 'Asia/Tokyo';
CREATE SEQUENCE "down'" AS bigint INCREMENT -3 CYCLE;
SELECT nextval('"down''"');
CREATE SEQUENCE unused AS smallint START 5;
CREATE TABLE "select" (
    id int GENERATED ALWAYS AS IDENTITY (START 10 INCREMENT 5) PRIMARY KEY,
    "x'); DROP TABLE t; --" text DEFAULT 'a'
        'b' UNIQUE,
    "line
break" bigint DEFAULT nextval('"down''"') + 1,
    at timestamptz DEFAULT '2020-01-01 09:00' CHECK (at > '2000-01-01' -- why
    ),
    n serial, loose bpchar, letter "char", minus float8 DEFAULT -0.5, list varchar(3)[] DEFAULT '{a}',
    owner regclass DEFAULT 'unused');
INSERT INTO "select" ("x'); DROP TABLE t; --", minus) VALUES (E'\\.', '-0'), (E'\n\\.\n\r\t\\N', 0.1), (NULL, 'NaN'), ('', 1e-300);
ALTER TABLE "select" ADD CONSTRAINT "not yet" CHECK (id > 10) NOT VALID;
CREATE TABLE public.nothing ();
INSERT INTO nothing DEFAULT VALUES;
CREATE TABLE public.marks (mark text);
INSERT INTO marks VALUES (chr(65279) || 'first'), ('\.'), (NULL);
CREATE TABLE public.v0 (k int, "From" int, "to" int, kind text);
CREATE UNIQUE INDEX "by k" ON v0 (k DESC NULLS LAST);
CREATE INDEX hashed ON v0 USING hash (kind);
INSERT INTO v0 SELECT n, 10 + n * 7 % 3 * 5, 10 + n % 5 * 5, 'k' || n % 2 FROM generate_series(1, 1500) n;
ALTER TABLE v0 ADD FOREIGN KEY ("to") REFERENCES "select" MATCH FULL ON DELETE SET NULL NOT VALID;
CREATE PROPERTY GRAPH "z first" VERTEX TABLES ("select" AS s LABEL "A b")
    EDGE TABLES (v0 KEY (k) SOURCE KEY ("From") REFERENCES s DESTINATION KEY ("to") REFERENCES s)
    WITH (type_column = 'kind', index = 'tgi', fragment_size = 8, false_positive_rate = 0.00001);
CREATE PROPERTY GRAPH "a second" EDGE TABLES (v0 SOURCE KEY ("to") DESTINATION KEY (k)) WITH (index = 'none');
CREATE PROPERTY GRAPH several VERTEX TABLES ("select" AS e0 LABEL "A b", v0 KEY (k))
    EDGE TABLES (v0 KEY (k) SOURCE KEY (k) REFERENCES v0 DESTINATION e0 LABEL "to",
                 v0 AS back KEY (kind) SOURCE KEY ("From") REFERENCES e0 DESTINATION KEY (k) REFERENCES v0 LABEL "to")
    WITH (type_column = 'kind');
CREATE VIEW crossing AS SELECT * FROM TRAVERSE(several, 10, k < 40, start_label => 'A b', vertex_filter => v0.k > 3 OR k IS NULL);
INSERT INTO v0 VALUES (0, 10, 15, 'k0'), (-1, NULL, NULL, NULL);
DELETE FROM v0 WHERE k % 100 = 1;
CREATE VIEW zz AS SELECT * FROM TRAVERSE("z first", 10, kind = 'k0') -- near
;
CREATE VIEW aa (x, "Y") AS SELECT 1, 2;
CREATE OR REPLACE VIEW aa (x, "Y") AS SELECT vertex, depth FROM zz JOIN v0 ON k = vertex WHERE 'unused'::regclass IS NOT NULL;
ALTER TABLE v0 RENAME k TO key;
COMMENT ON VIEW aa IS 'view';
COMMENT ON COLUMN aa."Y" IS 'column';
COMMENT ON INDEX "by k" IS 'index';
COMMENT ON INDEX select_pkey IS 'key index';
COMMENT ON CONSTRAINT "not yet" ON "select" IS 'check';
COMMENT ON SEQUENCE select_id_seq IS 'identity';
COMMENT ON PROPERTY GRAPH "z first" IS 'graph';
COMMENT ON TABLE nothing IS 'table';
