-- The teams of an invented company, and how they are linked.
-- Run with: cargo run -- sql -f examples/org_chart.sql

CREATE TABLE teams (id integer PRIMARY KEY, name text NOT NULL);

CREATE TABLE links (
    src  integer REFERENCES teams,
    dst  integer REFERENCES teams,
    kind text NOT NULL
);

INSERT INTO teams VALUES
    (1, 'Company'), (2, 'Engineering'), (3, 'Commerce'), (4, 'Platform'),
    (5, 'Apps'), (6, 'Storage'), (7, 'Network'), (8, 'Billing'), (9, 'Sales');

INSERT INTO links VALUES
    (1, 2, 'leads'), (1, 3, 'leads'), (2, 4, 'leads'), (2, 5, 'leads'),
    (4, 6, 'leads'), (4, 7, 'leads'), (3, 8, 'leads'), (3, 9, 'leads'),
    (9, 8, 'needs'), (8, 5, 'needs'), (5, 6, 'needs'), (6, 7, 'needs');

CREATE PROPERTY GRAPH org
    VERTEX TABLES (teams)
    EDGE TABLES (links SOURCE KEY (src) REFERENCES teams (id)
                       DESTINATION KEY (dst) REFERENCES teams (id));

-- Every team under Engineering.
SELECT name AS under_engineering, depth
FROM TRAVERSE(org, start => 2, edge_filter => kind = 'leads') AS t
JOIN teams ON id = t.vertex
ORDER BY depth, name;

-- Who is held up when Storage is: "needs" edges, followed backward.
SELECT name AS needs_storage, depth
FROM TRAVERSE(org, start => (SELECT id FROM teams WHERE name = 'Storage'),
              edge_filter => kind = 'needs', direction => 'backward') AS t
JOIN teams ON id = t.vertex
ORDER BY depth, name;

-- The teams within two links of Sales, of either kind and in either direction.
SELECT depth, string_agg(name, ', ' ORDER BY name) AS near_sales
FROM TRAVERSE(org, start => 9, max_depth => 2, direction => 'both') AS t
JOIN teams ON id = t.vertex
GROUP BY depth
ORDER BY depth;
