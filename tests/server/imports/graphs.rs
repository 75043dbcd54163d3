//! Files that are made for graphs: GraphML, Pajek, Matrix Market, KONECT, Gephi's and Neo4j's.

use super::{Importer, saved_forms};

const GRAPH: &[&str] = &["--graph", "g"];

impl Importer {
    fn vertices(&mut self) -> String {
        self.connection.lines("SELECT * FROM t_vertices ORDER BY id").join("; ")
    }
}

const GRAPHML: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<!-- Three towns -->
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="n" for="node" attr.name="name" attr.type="string"/>
  <key id="p" for="node" attr.name="port" attr.type="boolean"><default>false</default></key>
  <key id="k" for="edge" attr.name="km" attr.type="long"/>
  <key id="f" for="edge" attr.name="km" attr.type="double"/>
  <graph edgedefault="undirected">
    <node id="1"><data key="n">Zoë &amp; <![CDATA[<Co>]]></data><data key="p">True</data></node>
    <edge source="1" target="2"><data key="k">4</data></edge>
    <node id="2"><data key="n">NULL</data></node>
    <node id="9"/>
    <edge source="3" target="1"><data key="f"> 1.5 </data></edge>
  </graph>
</graphml>
"#;

#[test]
fn graphml_gives_vertices_edges_and_properties() {
    let mut importer = Importer::new();
    let latin = GRAPHML.replace("UTF-8", "ISO-8859-1").chars().map(|letter| letter as u8).collect();
    for file in saved_forms(GRAPHML).into_iter().chain([latin, GRAPHML.replace('\n', "").into()]) {
        let outcome = importer.import(file, GRAPH);
        outcome.assert(0, "t (source bigint, target bigint, km double precision)");
        outcome.assert(0, "t_vertices (id bigint PRIMARY KEY, name text, port boolean)");
        assert_eq!(importer.rows(), "1 2 4; 3 1 1.5");
        assert_eq!(importer.vertices(), "1 Zoë & <Co> t; 2 NULL f; 3 NULL NULL; 9 NULL f");
        assert_eq!(
            importer.connection.lines("SELECT id FROM t_vertices WHERE name = 'NULL'"),
            ["2"]
        );
        assert_eq!(importer.try_query(&outcome), "2 1; 3 1");
    }
    let outcome = importer.import(GRAPHML.replace("\"9\"", "\"01\""), &["--type", "port=text"]);
    outcome.assert(0, "t (source text, target text,");
    outcome.assert(0, "name text, port text");
}

#[test]
fn graphml_may_nest_graphs_and_mix_directions() {
    let file = r#"<graphml xmlns:y="y"><key id="d" for="node" yfiles.type="nodegraphics"/>
        <graph edgedefault="directed"><node id="a"><graph><node id="a::b"/></graph>
        <data key="d"><y:Shape><y:NodeLabel>Top <y:Model/></y:NodeLabel></y:Shape></data></node>
        <edge id="e0" source="a" target="a::b"/><edge source="a" target="a" directed="false"/></graph></graphml>"#;
    let mut importer = Importer::new();
    importer.import(file, GRAPH).assert(0, "only some edges have no direction");
    assert_eq!(importer.rows(), "a a::b e0 t; a a NULL f");
    assert_eq!(importer.vertices(), "a Top; a::b NULL");
}

#[test]
fn bad_graphml_is_named_and_entities_fetch_nothing() {
    let mut importer = Importer::new();
    let secret = importer.write("secret", "hidden");
    let entity = format!("<!DOCTYPE graphml [<!ENTITY e SYSTEM \"file://{}\">]>", secret.display());
    let with_entity = GRAPHML.replace("<!-- Three towns -->", &entity);
    for (file, mention) in [
        (with_entity.replace("NULL", "&e;"), "line 11: the entity &e;"),
        (with_entity.replace("\"9\"", "\"&e;\""), "line 12"),
        (GRAPHML.replace("</graphml>", ""), "cut short"),
        (GRAPHML.replace("\"9\"", "\"2\""), "23505"),
        (GRAPHML.replace(">4<", ">four<"), "line 10, column \"km\""),
        (GRAPHML.replace("key=\"k\"", "key=\"x\""), "no <key>"),
        (GRAPHML.replace("<node id=\"9\"/>", "<hyperedge/>"), "hyperedge"),
        (GRAPHML.replace("</graph>", "</graph><graph/>"), "a second graph"),
        (GRAPHML.replace("NULL", &"<a>".repeat(100_000)), "nested"),
    ] {
        importer.assert_refuses(file, GRAPH, mention);
        assert_eq!(importer.connection.query("TABLE t_vertices").code(), "42P01");
    }
}

#[test]
fn pajek_gives_vertices_edges_and_properties() {
    let mut importer = Importer::new();
    let file = "% Mills\n*Network mills\n*Vertices 4\n 1 \"Old Café\" 0.1 0.25 box ic Red\n\n2 b 0.5 1\n\
        *Arcs\n1 2 2.5 c Blue\n*arcslist\n2 3 1\n";
    for file in saved_forms(file) {
        let outcome = importer.import(file, GRAPH);
        outcome.assert(0, "t (source bigint, target bigint, weight numeric, c text)");
        assert_eq!(importer.rows(), "1 2 2.5 Blue; 2 3 1 NULL; 2 1 1 NULL");
        let unlisted = " NULL".repeat(5);
        let vertices =
            format!("1 Old Café 0.1 0.25 box Red; 2 b 0.5 1 NULL NULL; 3{unlisted}; 4{unlisted}");
        assert_eq!(importer.vertices(), vertices);
        assert_eq!(importer.try_query(&outcome), "2 1; 3 2");
    }
    let outcome = importer.import("*Vertices 3\n*Edges\n2 3\n3 1\n", GRAPH);
    assert_eq!(importer.try_query(&outcome), "1 2; 3 1");
    outcome.assert(0, "direction => 'both'");
    importer
        .import("*Vertices 3 1\n*Matrix :1 \"buys\"\n0 7\n", GRAPH)
        .assert(0, "Imported 3 rows");
    assert_eq!(importer.rows(), "1 3 7 buys");
    for (file, mention) in [
        ("*Vertices 2\n1 Old Mill\n", "line 2: \"Mill\" has no value"),
        ("*Vertices 2\n*Arcs\n1 b\n", "line 3"),
        ("*Vertices 2\n*Partition p\n", "*partition is not supported"),
        ("*Vertices 2\n*Matrix\n0 1\n1\n", "not 2 by 2"),
        ("*Vertices 999999999\n", "counted and not listed"),
    ] {
        importer.assert_refuses(file, GRAPH, mention);
    }
}

#[test]
fn a_matrix_has_its_entries_as_edges() {
    let mut importer = Importer::new();
    for banner in ["%MatrixMarket", "%%MatrixMarket", "%%matrixmarket"] {
        let file = format!(
            "{banner} matrix coordinate real general\n% é\n\n5 5 3\n1 2 0.5\n2 3 1\n4 5 2\n"
        );
        for file in saved_forms(&file) {
            assert!(!importer.import(file, GRAPH).stdout.contains("both"));
            assert_eq!(importer.rows(), "1 2 0.5; 2 3 1; 4 5 2");
        }
    }
    let columns =
        "column1 bigint, column2 bigint, column3 double precision, column4 double precision";
    importer.assert_gives(
        "% asym signed\n1 2 +1 1E1\n2 3 -1\n",
        GRAPH,
        columns,
        "1 2 1 10; 2 3 -1 NULL",
    );
    let banner = "%%MatrixMarket matrix coordinate pattern general";
    importer.import(format!("{banner}\n5 5 3\n1 2\n"), GRAPH).assert(0, "announces 3 entries");
    importer.import(format!("{banner}\n2 5 1\n1 2\n"), GRAPH).assert(0, "not square");
    importer.assert_refuses("%%MatrixMarket matrix array real general\n1 1\n5\n", GRAPH, "dense");
}

#[test]
fn edges_without_a_direction_are_stored_once_and_said_to_be_so() {
    let mut importer = Importer::new();
    for file in [
        "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n",
        "Source,Target,Type,Id\n2,1,Undirected,0\n3,2,Undirected,1\n",
        "% sym unweighted\n% 2 3 3\n2 1 \n3 2 \n",
    ] {
        for file in saved_forms(file) {
            let outcome = importer.import(file, GRAPH);
            outcome.assert(0, "no direction");
            outcome.assert(0, "Imported 2 rows");
            assert_eq!(importer.try_query(&outcome), "1 1; 3 1");
        }
    }
}

#[test]
fn the_sides_of_a_bipartite_graph_stay_apart() {
    let mut importer = Importer::new();
    for (file, reached) in [
        ("% bip unweighted\n1 1\n1 2\n2 3\n", "1 1 right; 2 1 right"),
        (":START_ID(Fan),:END_ID(Film)\n1,1\n1,2\n2,3\n", "1 1 Film; 2 1 Film"),
    ] {
        let outcome = importer.import(file, GRAPH);
        assert_eq!(importer.rows(), "1 1; 1 2; 2 3");
        assert_eq!(importer.try_query(&outcome), reached);
    }
    let turned = ["--graph", "g", "--source", "2", "--destination", "1"];
    let outcome = importer.import("% bip\n2 1\n1 2\n", &turned);
    assert_eq!(importer.try_query(&outcome), "2 1 left");
}

#[test]
fn a_neo4j_header_gives_names_and_types() {
    let mut importer = Importer::new();
    let file = "code:ID(Stop),zip:string,size:int,tags:string[],x:IGNORE,opened:date,:LABEL\n\
        7,123,4,\"a;b é\",?,2020-01-02,Stop\n8,,,,?,,Stop\n";
    let columns = "code bigint, zip text, size integer, tags text[], opened date, label text";
    for file in saved_forms(file) {
        let rows = "7 123 4 {a,\"b é\"} 2020-01-02 Stop; 8 NULL NULL NULL NULL Stop";
        importer.assert_gives(file, &[], columns, rows);
    }
    importer.write("header.csv", ":START_ID,:END_ID,:TYPE\n");
    importer.write("rows.csv", "ann,bo,KNOWS\n");
    importer
        .import_files(&["header.csv", "rows.csv"])
        .assert(0, "(start_id text, end_id text, type text)");
    assert_eq!(importer.rows(), "ann bo KNOWS");

    importer.connection.run("DROP TABLE t; CREATE TABLE t (\":START_ID\" int, \":END_ID\" int)");
    importer.add(":END_ID,:START_ID\n2,1\n", GRAPH).assert(0, "from \":START_ID\"");
    assert_eq!(importer.rows(), "1 2");
}
