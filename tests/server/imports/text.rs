//! Separated values and JSON Lines.

use super::{Importer, gzip};

#[test]
fn every_way_of_saving_one_table_gives_the_same_rows() {
    let clean = "id,name,weight\n1,Zoë,1.5\n2,Al Jo,\n3,Bo,1234.25\n";
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let mut files: Vec<Vec<u8>> = vec![
        utf16(
            &format!("\u{feff}{}", clean.replace(',', "\t").replace('\n', "\r\n")),
            u16::to_le_bytes,
        ),
        utf16(&format!("\u{feff}{clean}"), u16::to_be_bytes),
        utf16(clean, u16::to_le_bytes),
        clean.chars().map(|letter| letter as u8).collect(),
        [gzip(&clean.as_bytes()[..20]), gzip(&clean.as_bytes()[20..])].concat(),
    ];
    files.extend([
        clean.to_owned(),
        format!("\u{feff}{clean}\x1a"),
        clean.trim_end().to_owned(),
        clean.replace('\n', "\r"),
        clean.replace('\n', "\r\r\n"),
        clean.replace('\n', "\n\n,,\n"),
        clean.replace('\n', ",\n"),
        clean.replace(',', "|"),
        clean.replace(',', ", "),
        clean.replace(",\n", ",NA\n"),
        clean.replace(",\n", ",\\N\n"),
        clean.replace("1234.25", "\"1,234.25\""),
        clean.replace("\n3", "\nid,name,weight\n3"),
        clean.replace(',', ";").replace('.', ",").replace("1234", "1.234"),
        format!("sep=;\n{}", clean.replace(',', ";")),
        format!("People, as of May\n\n{clean}"),
        format!("People,,\nMade by hand,,\n,,\n{clean}"),
        format!("# people\n% more\n{clean}# the end\n"),
        format!("\"{}\"", clean.trim_end().replace(',', "\",\"").replace('\n', "\"\n\"")),
        "{\"id\":1,\"name\":\"Zo\\u00eb\",\"weight\":1.5}\n\n{\"name\":\"Al Jo\",\"id\":2}\r\n{ \"id\" : 3, \"name\": \"Bo\", \"weight\": 1234.25 }".to_owned(),
    ].map(String::into_bytes));
    let mut importer = Importer::new();
    for file in files {
        importer.assert_gives(
            file,
            &[],
            "id bigint, name text, weight numeric",
            "1 Zoë 1.5; 2 Al Jo NULL; 3 Bo 1234.25",
        );
    }
}

#[test]
fn an_edge_list_keeps_every_edge_and_no_comment() {
    let mut importer = Importer::new();
    for file in [
        "1,2\n2,3\n",
        "# a b\n#c d\n1  2\n% x\n\t2 \t3",
        "# From\tTo\r\n1\t2\r\n#x\r\n2\t3\r\n",
        "1 2\n#7 8\n2 3\n",
        "1e+00 2.000000000000000000e+00\n2 3\n",
        "p tw 3 2\n1 2\n2 3\n",
        "3,2,d,graph\n1,2\n2,3\n",
        "%%MatrixMarket matrix\n3 3 2\n1 2\n2 3\n",
        "1.0,2.0\n2.0,3\n",
    ] {
        importer.assert_gives(
            file,
            &["--graph", "g"],
            "column1 bigint, column2 bigint",
            "1 2; 2 3",
        );
    }
    importer.assert_gives("\u{feff}from,to\n1,2\n", &[], "\"from\" bigint, \"to\" bigint", "1 2");
    for (file, rows) in [
        ("ann bo\ncy di\n", "ann bo; cy di"),
        ("#a,#b\n#b,c\n", "#a #b; #b c"),
        ("user1,user2\nuser3,user4\n", "user1 user2; user3 user4"),
    ] {
        importer.assert_gives(file, &[], "column1 text, column2 text", rows);
    }
    for (file, columns, rows) in [
        (
            "node_a node_b\nnode_b node_c\n",
            "column1 text, column2 text",
            "node_a node_b; node_b node_c",
        ),
        (
            "user:ann,group:x\nuser:bo,group:x\n",
            "column1 text, column2 text",
            "user:ann group:x; user:bo group:x",
        ),
        (
            "\"from\" \"to\"\n\"1\" \"a\" \"b\"\n\"2\" \"b\" NA\n",
            "column1 bigint, \"from\" text, \"to\" text",
            "1 a b; 2 b NULL",
        ),
        (
            "1 2 {'a': 1, 'b': 2}\n2 3 {}\n",
            "column1 bigint, column2 bigint, column3 text",
            "1 2 {'a': 1, 'b': 2}; 2 3 {}",
        ),
        (",0\na,0.25\n", "column1 text, \"0\" numeric", "a 0.25"),
        ("\"1\",\"b\"\n\" a\",\" b\"\n", "\"1\" text, b text", " a  b"),
        ("a b 1,5\nb c 2,5\n", "column1 text, column2 text, column3 numeric", "a b 1.5; b c 2.5"),
        ("# made in May, by hand\nsrc,dst\n1,2\n", "src bigint, dst bigint", "1 2"),
        ("Air routes,\nFrom,To\nLHR,JFK\n", "\"From\" text, \"To\" text", "LHR JFK"),
        ("\"a\",\"b\"\na,b\nb,c\n", "a text, b text", "a b; b c"),
    ] {
        importer.assert_gives(file, &[], columns, rows);
    }
    let numbered = format!("id,n\n{}", "1,1\n".repeat(20));
    importer.import(format!("{numbered}#N/A,2\n#9,3\n"), &[]).assert(0, "Imported 22 rows");
}

#[test]
fn the_query_to_try_works() {
    let mut importer = Importer::new();
    importer.import(",src,dst\n0,10,20\n", &["--graph", "g"]).assert(0, "from src to dst");
    importer.import("Id,Source,Target\n0,5,6\n", &["--graph", "g"]).assert(0, "from \"Source\" to");
    let flags = ["--graph", "My graph", "--source", "B", "--destination", "1"];
    let outcome = importer.import("a,b,n\n7,it's,1\n007,7,2\n", &flags);
    outcome.assert(0, "Imported 2 rows");
    assert_eq!(importer.try_query(&outcome), "007 2; 7 1");
    importer.add("a,b,n\nx,007,3\n", &flags).assert(0, "Kept graph");
    assert_eq!(
        importer.connection.lines("SELECT max(depth) FROM TRAVERSE(\"My graph\", 'it''s')"),
        ["3"]
    );
}

#[test]
fn a_late_odd_key_makes_both_ends_text() {
    let file: String = (0..1_000_000).map(|row| format!("{},{}\n", row % 100, row % 7)).collect();
    let mut importer = Importer::new();
    let outcome = importer.import(file + "99,x9", &["--graph", "g"]);
    outcome.assert(0, "column1 text, column2 text");
    outcome.assert(0, "because line 1000001 has \"x9\"");
    assert_eq!(
        importer.connection.lines("SELECT depth FROM TRAVERSE(g, '99') WHERE vertex = 'x9'"),
        ["1"]
    );
}

#[test]
fn a_type_is_chosen_only_if_it_loses_nothing() {
    let mut importer = Importer::new();
    for (values, flags, ty, rows) in [
        ("007 7", &[][..], "text", "007; 7"),
        ("1 99999999999999999999", &[], "text", "1; 99999999999999999999"),
        ("1.10 2", &[], "numeric", "1.10; 2"),
        ("1,5 2", &[], "numeric", "1.5; 2"),
        ("1,234 2", &["--decimal", "point"], "bigint", "1234; 2"),
        ("1.5e-3 Infinity", &[], "double precision", "0.0015; Infinity"),
        ("1 \"\"", &[], "text", "1; (empty)"),
        ("TRUE false", &[], "boolean", "t; f"),
        ("NA US", &[], "text", "NA; US"),
        ("NA US", &["--null", "NA"], "text", "NULL; US"),
        ("NA \"US\" \"NA\" \"\"", &[], "text", "NULL; US; NA; (empty)"),
        ("03/04/2025 13/04/2025", &[], "date", "2025-04-03; 2025-04-13"),
        ("03/04/2025 04/13/2025", &[], "date", "2025-03-04; 2025-04-13"),
        ("03/04/2025", &["--date-order", "mdy"], "date", "2025-03-04"),
        ("03.04.2025", &[], "date", "2025-04-03"),
        ("2025-02-30", &[], "text", "2025-02-30"),
        ("2025-01-02T03:04:05+0100", &[], "timestamptz", "2025-01-02 02:04:05+00"),
        ("2025-01-02T03:04:05.123456789", &[], "text", "2025-01-02T03:04:05.123456789"),
        ("1 2", &["--type", "value=numeric(3, 1)"], "numeric(3, 1)", "1.0; 2.0"),
        (r"C:\new\.", &[], "text", r"C:\new\."),
    ] {
        let file = format!("value;n\n{};1\n", values.replace(' ', ";1\n"));
        importer.assert_gives(
            file,
            flags,
            &format!("value {ty}, n bigint"),
            &(rows.replace(';', " 1;") + " 1"),
        );
    }
    importer.assert_gives("{\"a\": NaN}\n{\"a\":1}", &[], "a double precision", "NaN; 1");
    importer.assert_gives(
        "{\"a\":\"1\",\"b\":[1, {}],\"c\":12345678901234567890.5,\"d\":true}\n{\"e\":null}",
        &[],
        "a text, b jsonb, c numeric, d boolean, e text",
        "1 [1, {}] 12345678901234567890.5 t NULL; NULL NULL NULL NULL NULL",
    );
}

#[test]
fn any_header_gives_usable_names() {
    let long = "é".repeat(40);
    Importer::new().assert_gives(
        format!("x\"; DROP TABLE t; --,,a,a,a_2,{long},{long}\n1,2,3,4,5,6,7\n"),
        &[],
        &[
            "\"x\"\"; DROP TABLE t; --\"",
            "column2",
            "a",
            "a_3",
            "a_2",
            &format!("\"{}\"", &long[..62]),
            &format!("\"{}_2\"", &long[..58]),
        ]
        .map(|name| format!("{name} bigint"))
        .join(", "),
        "1 2 3 4 5 6 7",
    );
}

#[test]
fn doubt_and_damage_are_named_and_leave_nothing() {
    let mut importer = Importer::new();
    let long: String = (0..20_000).map(|row| format!("{row},{}\n", row * 7919)).collect();
    let packed = gzip(long.as_bytes());
    for (file, mention) in [
        (&b"id,day\n1,03/04/2025\n"[..], "--date-order"),
        (b"id;n\n1;1,234\n", "--decimal"),
        (b"ann,bo\ncy,di\n", "--no-header"),
        (b"a,b\n1,2\n\n3\n4,5\n", "line 4, column \"b\""),
        (b"a,b\n1,2\n3,4,5\n6,7\n", "line 3, column 3"),
        (b"1\n2,3\n4,5\n", "line"),
        (b"start,a\na,b\nb,end\n", "--no-header"),
        (b"Region,2020,2021\nNorth,5,6\n", "--header"),
        (b"name,2019\nx,1.5\n", "--header"),
        (b"weight\n1,5\n2,5\n", "--separator"),
        (b"a,b\n1,2\n3,\"x\n4,5\n", "line 3, column 2: a quote"),
        (b"id,name\n1,\xc3\xa9\n2,\xe9\n", "line 3 is not valid UTF-8"),
        (b"{\"a\":1}\n{\"a\":tru}\n", "line 2, column \"a\""),
        (b"[{\"a\":1}]", "JSON Lines"),
        (b"PK\x03\x04", "spreadsheet"),
        (b"PAR1\0\0\0\0", "Parquet"),
        (b"\n\n", "no rows"),
        (&packed[..packed.len() - 3], "gzip"),
    ] {
        importer.assert_refuses(file, &[], mention);
    }
    importer.assert_refuses(
        "# c\nid,name\n1,\"x\ny\"\n\n70000,z\n",
        &["--type", "id=smallint"],
        "line 6, column \"id\"",
    );
    importer.assert_refuses(
        format!("a,b\n1,x\n{long}"),
        &["--type", "b=int"],
        "line 2, column \"b\"",
    );
}

#[test]
fn an_existing_table_is_matched_by_name_and_keeps_its_rules() {
    let mut importer = Importer::new();
    importer.connection.run("CREATE TABLE t (n serial, code text UNIQUE, price real, day date)");
    importer.add("Price;day;code\n1,5;25.12.24;1.0\n", &[]).assert(0, "Imported 1 row");
    importer.add("code\nnew\n\n1.0\n", &[]).assert(1, "line 4");
    importer.add("code,price\nb,5%\n", &[]).assert(1, "22P02");
    importer.add("code,size\na,1\n", &[]).assert(1, "no column \"size\"");
    importer.add("code,day\na,3/4/25\n", &[]).assert(1, "--date-order");
    assert_eq!(importer.rows(), "1 1.0 1.5 2024-12-25");
}

#[test]
fn text_that_looks_typed_names_the_flag_that_reads_it() {
    let mut importer = Importer::new();
    for (values, ty, rows) in [
        (
            "4 Mar 2021|Thu, March 25th, 2021|1-Sept-99",
            "date",
            "2021-03-04; 2021-03-25; 1999-09-01",
        ),
        ("Mar 4, 2021 5:06 PM|2021-03-05", "timestamp", "2021-03-04 17:06:00; 2021-03-05 00:00:00"),
        ("04 Mar 2021 10:00:00 +0100", "timestamptz", "2021-03-04 09:00:00+00"),
        ("25/12/24|1/2/25", "date", "2024-12-25; 2025-02-01"),
        ("9:30|17:05:01", "time", "09:30:00; 17:05:01"),
        ("007|+1|1 234|5", "bigint", "7; 1; 1234; 5"),
        ("$1,200.50|(3.25)|-$4|12%", "numeric", "1200.50; -3.25; -4; 12"),
        ("1,50 €|2 €", "numeric", "1.50; 2"),
        ("99999999999999999999|1", "numeric", "99999999999999999999; 1"),
    ] {
        let file = format!("n;value\n1;{}\n", values.replace('|', "\n1;"));
        let outcome = importer.import(&file, &[]);
        outcome.assert(0, "value text");
        outcome.assert(0, &format!("--type value={ty} reads"));
        let outcome = importer.import(&file, &["--type", &format!("value={ty}")]);
        assert!(!outcome.stdout.contains("--type"), "{}", outcome.stdout);
        assert_eq!(importer.connection.lines("SELECT value FROM t").join("; "), rows);
    }
    let file = "n,value\n1,10.0.0.1\n2,192.168.100.200\n";
    assert!(!importer.import(file, &[]).stdout.contains("--type"));

    let vertices = "id,name\n1.0,a\n2.0,b\n";
    importer.import(vertices, &[]).assert(0, "--type id=bigint");
    importer.assert_gives(vertices, &["--type", "id=bigint"], "id bigint, name text", "1 a; 2 b");
}
