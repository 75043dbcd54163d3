//! Which columns `--graph` takes as an edge's ends.

use super::Importer;

const GRAPH: &[&str] = &["--graph", "g"];

#[test]
fn a_header_names_the_ends_in_any_order() {
    let mut importer = Importer::new();
    for file in [
        "id,source,target,cost\n7,1,2,0.5\n8,2,3,1\n",
        "~id,~from,~to\ne1,1,2\ne2,2,3\n",
        ":START_ID(Stop),minutes:int,:END_ID(Stop),:TYPE\n1,9,2,BUS\n2,8,3,BUS\n",
        "{\"dst\": 2, \"src\": 1}\n{\"src\": 2, \"dst\": 3}\n",
        "from,to,source,target\n1,2,web,0.5\n2,3,app,0.5\n",
        "a,b,from,to\n1,2,09:00,10:00\n2,3,09:30,11:00\n",
        "V\tU\r\n2\t1\r\n3\t2\r\n",
        "a,b,from,to\n1,2,2020-01-01,2021-01-01\n2,3,2020-01-01,2022-01-01\n",
    ] {
        let outcome = importer.import(file, GRAPH);
        assert_eq!(importer.try_query(&outcome), "2 1; 3 2", "{file}");
    }
    let outcome = importer.import(":END_ID,:START_ID\n1.1,1.2\n", GRAPH);
    assert_eq!(importer.try_query(&outcome), "1.1 1");
    let outcome = importer.import("v,u\nbo,ann\ncy,bo\n", GRAPH);
    assert_eq!(importer.try_query(&outcome), "bo 1; cy 2");
}

#[test]
fn first_columns_that_look_wrong_bring_a_warning() {
    let mut importer = Importer::new();
    for (file, reason) in [
        ("id,a,b\n1,5,6\n", "id may be the edge's own key"),
        ("a,b,target\n1,5,6\n", "target is named like one"),
        ("person,firm,from,to\n1,5,2001,2004\n", "for their names, and not person and firm"),
        ("1 0.5 2\n2 0.25 3\n", "column2 looks like a property"),
        ("a,how,b\n1,knows,6\n", "only one of them holds integers"),
    ] {
        importer.import(file, GRAPH).assert(0, reason);
    }
    assert!(!importer.import("a,b,n\n1,5,0.5\n", GRAPH).stdout.contains("Warning"));
}

#[test]
fn row_numbers_are_announced_and_can_be_denied() {
    let (mut importer, file) = (Importer::new(), "id,src,dst,km\n1,10,20,4.5,0\n2,20,30,1.5,0\n");
    let outcome = importer.import(file, GRAPH);
    outcome.assert(0, "read as row numbers");
    outcome.assert(0, "--columns");
    let outcome = importer.import(file, &["--graph", "g", "--columns", "id,src,dst,km,toll"]);
    assert_eq!(importer.try_query(&outcome), "20 1; 30 2");
}
