//! LDBC's social network as one graph, held against recursive SQL on PostgreSQL.

use crate::files::read_text;
use crate::postgresql::Reference;
use crate::process::Server;
use crate::real_data::data;
use crate::wire::Connection;

/// Each table's file, name and columns. Parents come first.
const TABLES: [(&str, &str, &str); 18] = [
    ("static/place", "place", "id bigint PRIMARY KEY, name text, url text, type text, part_of bigint"),
    ("static/tagclass", "tagclass", "id bigint PRIMARY KEY, name text, url text, subclass_of bigint"),
    ("static/tag", "tag", "id bigint PRIMARY KEY, name text, url text, class bigint REFERENCES tagclass"),
    ("static/organisation", "organisation", "id bigint PRIMARY KEY, type text, name text, url text, place bigint REFERENCES place"),
    (
        "dynamic/person",
        "person",
        "id bigint PRIMARY KEY, first_name text, last_name text, gender text, birthday date, created timestamptz,
         ip text, browser text, place bigint REFERENCES place",
    ),
    ("dynamic/forum", "forum", "id bigint PRIMARY KEY, title text, created timestamptz, moderator bigint REFERENCES person"),
    (
        "dynamic/post",
        "post",
        "id bigint PRIMARY KEY, image text, created timestamptz, ip text, browser text, language text, content text,
         length int, creator bigint REFERENCES person, forum bigint REFERENCES forum, place bigint REFERENCES place",
    ),
    (
        "dynamic/comment",
        "comment",
        "id bigint PRIMARY KEY, created timestamptz, ip text, browser text, content text, length int,
         creator bigint REFERENCES person, place bigint REFERENCES place, post bigint REFERENCES post, parent bigint",
    ),
    ("dynamic/person_knows_person", "knows", "a bigint, b bigint, created timestamptz"),
    ("dynamic/comment_hasTag_tag", "comment_tag", "comment bigint REFERENCES comment, tag bigint REFERENCES tag"),
    ("dynamic/post_hasTag_tag", "post_tag", "post bigint REFERENCES post, tag bigint REFERENCES tag"),
    ("dynamic/forum_hasTag_tag", "forum_tag", "forum bigint REFERENCES forum, tag bigint REFERENCES tag"),
    ("dynamic/forum_hasMember_person", "has_member", "forum bigint REFERENCES forum, person bigint REFERENCES person, joined timestamptz"),
    ("dynamic/person_hasInterest_tag", "has_interest", "person bigint REFERENCES person, tag bigint REFERENCES tag"),
    ("dynamic/person_likes_comment", "comment_like", "person bigint REFERENCES person, comment bigint REFERENCES comment, created timestamptz"),
    ("dynamic/person_likes_post", "post_like", "person bigint REFERENCES person, post bigint REFERENCES post, created timestamptz"),
    ("dynamic/person_studyAt_organisation", "study_at", "person bigint REFERENCES person, organisation bigint REFERENCES organisation, class_year int"),
    ("dynamic/person_workAt_organisation", "work_at", "person bigint REFERENCES person, organisation bigint REFERENCES organisation, since int"),
];

const GRAPH: &str = "CREATE PROPERTY GRAPH snb
    VERTEX TABLES (place, tagclass, tag, organisation, person, forum, post, comment)
    EDGE TABLES (
      knows SOURCE KEY (a) REFERENCES person DESTINATION KEY (b) REFERENCES person,
      place AS part_of SOURCE KEY (id) REFERENCES place DESTINATION KEY (part_of) REFERENCES place,
      tagclass AS subclass_of SOURCE KEY (id) REFERENCES tagclass DESTINATION KEY (subclass_of) REFERENCES tagclass,
      tag AS has_type SOURCE KEY (id) REFERENCES tag DESTINATION tagclass,
      organisation SOURCE KEY (id) REFERENCES organisation DESTINATION place LABEL located_in,
      person SOURCE KEY (id) REFERENCES person DESTINATION place LABEL located_in,
      post SOURCE KEY (id) REFERENCES post DESTINATION place LABEL located_in,
      comment SOURCE KEY (id) REFERENCES comment DESTINATION place LABEL located_in,
      forum AS has_moderator SOURCE KEY (id) REFERENCES forum DESTINATION person,
      post SOURCE KEY (id) REFERENCES post DESTINATION person LABEL has_creator,
      comment SOURCE KEY (id) REFERENCES comment DESTINATION person LABEL has_creator,
      post AS in_forum SOURCE KEY (id) REFERENCES post DESTINATION forum,
      comment AS to_post SOURCE KEY (id) REFERENCES comment DESTINATION post LABEL reply_of,
      comment AS to_comment SOURCE KEY (id) REFERENCES comment DESTINATION KEY (parent) REFERENCES comment LABEL reply_of,
      comment_tag SOURCE comment DESTINATION tag LABEL has_tag,
      post_tag SOURCE post DESTINATION tag LABEL has_tag,
      forum_tag SOURCE forum DESTINATION tag LABEL has_tag,
      has_member SOURCE forum DESTINATION person,
      has_interest SOURCE person DESTINATION tag,
      comment_like SOURCE person DESTINATION comment LABEL likes,
      post_like SOURCE person DESTINATION post LABEL likes,
      study_at SOURCE person DESTINATION organisation,
      work_at SOURCE person DESTINATION organisation)";

const FRIENDS: &str =
    "WITH RECURSIVE friends AS (SELECT a, b FROM knows UNION ALL SELECT b, a FROM knows),
    walk (start, id, depth) AS (SELECT id, id, 0 FROM person WHERE id % 7 = 0
      UNION SELECT start, b, depth + 1 FROM walk JOIN friends ON a = id WHERE depth < 9),
    near AS (SELECT start, id, min(depth) AS depth FROM walk GROUP BY 1, 2)";
const KNOWS: &str = "start_label => 'person', edge_labels => '{knows}', direction => 'both'";

fn load(connection: &mut Connection) {
    for (file, table, columns) in TABLES {
        connection.run(&format!("CREATE TABLE {table} ({columns})"));
        let rows = read_text(&data(&format!("ldbc-snb/{file}_0_0.csv")));
        let copy = format!("COPY {table} FROM STDIN (FORMAT csv, DELIMITER '|', HEADER)");
        assert_eq!(connection.copy(&copy, rows).code(), "ok", "{file}");
    }
}

#[test]
#[ignore = "needs GRAPHITE_DATA and PostgreSQL"]
fn friends_paths_and_threads_equal_recursive_sql() {
    let (server, reference) = (Server::start(), Reference::start());
    let (mut ours, mut theirs) = (server.connect(), reference.connect());
    load(&mut ours);
    load(&mut theirs);
    ours.run(GRAPH);
    for (query, recursive) in [
        (
            format!(
                "SELECT s.id, p.id, p.last_name, depth FROM person s, TRAVERSE(snb, s.id, max_depth => 3, {KNOWS}) t
                 JOIN person p ON p.id = t.vertex WHERE s.id % 7 = 0 AND p.first_name = 'John'"
            ),
            format!("{FRIENDS} SELECT start, id, last_name, depth FROM near JOIN person USING (id) WHERE depth BETWEEN 1 AND 3 AND first_name = 'John'"),
        ),
        (
            format!(
                "SELECT s.id, t.id, depth FROM person s, person t, SHORTEST_PATHS(snb, s.id, target => t.id, target_label => 'person', {KNOWS})
                 WHERE s.id % 7 = 0 AND t.id % 3 = 0"
            ),
            format!("{FRIENDS} SELECT start, id, depth FROM near WHERE id % 3 = 0"),
        ),
        (
            "SELECT c.id, label, vertex, depth FROM comment c, TRAVERSE(snb, c.id, start_label => 'comment', edge_labels => '{reply_of,in_forum}')".to_owned(),
            "WITH RECURSIVE up (start, id, depth) AS (SELECT id, id, 0 FROM comment
               UNION ALL SELECT start, parent, depth + 1 FROM up JOIN comment USING (id) WHERE parent IS NOT NULL),
             top AS (SELECT start, post, depth + 1 AS depth FROM up JOIN comment USING (id) WHERE post IS NOT NULL)
             SELECT start, 'comment', id, depth FROM up WHERE depth > 0 UNION ALL SELECT start, 'post', post, depth FROM top
             UNION ALL SELECT start, 'forum', forum, depth + 1 FROM top JOIN post ON post.id = top.post".to_owned(),
        ),
    ] {
        let [mut found, mut expected] = [ours.lines(&query), theirs.lines(&recursive)];
        found.sort();
        expected.sort();
        assert!(expected.len() > 50, "only {} rows from {recursive}", expected.len());
        assert!(found == expected, "{} rows, not {}: {query}", found.len(), expected.len());
    }
}
