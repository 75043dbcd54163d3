//! Compressions, archives, folders of parts, and formats that are refused.

use std::io::{Cursor, Read, Write};

use parquet::data_type::{DoubleType, Int32Type, Int64Type};
use zip::write::SimpleFileOptions;

use super::parquet::stored;
use super::{Importer, gzip};

const CLEAN: &[u8] = b"src,dst\n1,2\n2,3\n";

fn drain(mut encoder: impl Read) -> Vec<u8> {
    let mut packed = Vec::new();
    encoder.read_to_end(&mut packed).unwrap();
    packed
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    drain(bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast()))
}

fn xz(bytes: &[u8]) -> Vec<u8> {
    drain(liblzma::read::XzEncoder::new(bytes, 1))
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn every_way_of_packing_gives_the_same_rows() {
    let (head, tail) = CLEAN.split_at(12);
    let mut files = vec![
        [gzip(CLEAN), vec![0; 700]].concat(),
        gzip(&gzip(CLEAN)),
        tar(&[("updated.csv", head), ("updated.csv", CLEAN)]),
        zip(&[("data.csv", &CLEAN[8..]), ("header.csv", &CLEAN[..8])]),
        tar(&[("data/edges.csv", CLEAN), ("data/._edges.csv", b"\0\x05"), ("README.md", b"Hello")]),
        xz(&tar(&[("a.csv.gz", &gzip(head)), ("b.csv", b"dst,src\n3,2\n")])),
        [gzip(&tar(&[("out.net", CLEAN), ("meta.net", b"name: net")])), vec![0; 512]].concat(),
        zip(&[("edges.csv", CLEAN), ("__MACOSX/._edges.csv", b"\0\x05")]),
        zip(&[("data\\1.csv", head), ("data\\Thumbs.db", b"\0"), ("data\\2.csv", tail)]),
    ];
    for pack in [gzip, bzip2, xz, zstd] {
        files.extend([pack(CLEAN), [pack(head), pack(tail)].concat(), pack(&tar(&[("e", CLEAN)]))]);
    }
    let mut importer = Importer::new();
    for file in files {
        importer.assert_gives(file, &[], "src bigint, dst bigint", "1 2; 2 3");
    }
}

#[test]
fn a_packed_file_that_is_cut_short_is_refused() {
    let long: String = (0..20_000).map(|row| format!("{row},{}\n", row * 7919)).collect();
    let (mut importer, long) = (Importer::new(), long.as_bytes());
    let archive = tar(&[("e", long)]);
    for whole in [bzip2(long), xz(long), zstd(long), zip(&[("e", long)]), gzip(&archive)] {
        importer.assert_refuses(&whole[..whole.len() - 5], &[], "cut short");
    }
    importer.assert_refuses(&archive[..archive.len() / 2], &[], "cut short");
    importer.assert_refuses([gzip(CLEAN), b"more".to_vec()].concat(), &[], "gzip");
}

#[test]
fn expansion_has_a_limit() {
    let bomb = zstd(&vec![b'\n'; 1 << 20]).repeat(300);
    Importer::new().assert_refuses(zip(&[("e.zst", &bomb)]), &[], "2000 times its size");
}

#[test]
fn parts_are_one_table_and_one_transaction() {
    let mut importer = Importer::new();
    importer.write("parts/_SUCCESS", "");
    importer.write("parts/.part-1.csv.crc", "\0");
    importer.write("parts/part-1.csv", "id,name\n1,a\n");
    importer.write("parts/part-2.csv", b"Name;ID\r\n\xe9;2\r\n");
    importer.write("parts/part-3.csv", "");
    importer.write("parts/part-10.csv", "3.5,c\n");
    importer.import_files(&["parts"]).assert(0, "t (id numeric, name text)");
    assert_eq!(importer.rows(), "1 a; 2 é; 3.5 c");

    importer.write("other.csv", "id,size\n1,2\n");
    importer.import_files(&["parts", "other.csv"]).assert(1, "other.csv: it has the columns");
    importer.write("short.csv", "id,name\n4,d\n5\n6,f\n");
    importer.import_files(&["parts", "short.csv"]).assert(1, "short.csv: line 3");
    assert_eq!(importer.connection.query("TABLE t").code(), "42P01");

    importer.write("marks/1.csv", "a,w\n1,1.5\n");
    importer.write("marks/1.csv.bak", "\0");
    importer.write("marks/2.csv", "a;w\n2;1,234\n");
    importer.import_files(&["marks"]).assert(1, "another decimal mark");
    importer.write("words/1.csv", "name,city\nann,oslo\n");
    importer.write("words/2.csv", "product,colour\npen,red\n");
    importer.import_files(&["words"]).assert(1, "2.csv: line 1 could be");
    importer.write("parts/_2020.csv", "9,z\n");
    importer.import_files(&["parts"]).assert(0, "_2020.csv");
    importer.import_files(&["other.csv", "parts/../other.csv"]).assert(1, "given twice");

    importer.write("a.jsonl", "{\"a\": 1}");
    importer.write("b.jsonl", "{\"b\": \"x\", \"a\": 2}");
    importer.import_files(&["a.jsonl", "b.jsonl"]).assert(0, "2 parts");
    assert_eq!(importer.rows(), "1 NULL; 2 x");
    importer.import_files(&["a.jsonl", "other.csv"]).assert(1, "import each by itself");

    importer.write("spark/0", stored::<Int32Type>("required int32 n;", &[&[1]]));
    importer.write("spark/1", stored::<Int64Type>("required int64 n;", &[&[1 << 40]]));
    importer.import_files(&["spark"]).assert(0, "t (n bigint)");
    assert_eq!(importer.rows(), "1; 1099511627776");
    importer.write("spark/2", stored::<DoubleType>("required double n;", &[&[0.5]]));
    importer.import_files(&["spark"]).assert(1, "is double precision, and was bigint");

    importer.write("hive/year=2020/0.csv", CLEAN);
    importer.import_files(&["hive"]).assert(1, "partitioned");
    importer.write("lake/_delta_log/0.json", "{}");
    importer.import_files(&["lake"]).assert(1, "Delta Lake");
}

#[test]
fn a_known_format_that_is_not_read_is_refused_by_name() {
    let mut importer = Importer::new();
    for (file, name) in [
        (&b"<?xml version=\"1.0\"?>\n<gexf>\n</gexf>"[..], "GEXF"),
        (b"<?xml version=\"1.0\"?>\n<rows/>", "XML"),
        (b"<!DOCTYPE html>\n<p>Sign in", "web page"),
        (b"graph [\n  node [\n    id 0\n  ]\n]\n", "GML"),
        (b"Creator \"x\"\r\ngraph\r\n[\r\n]\r\n", "GML"),
        (b"// made here\nstrict digraph G {\n a -> b\n}\n", "DOT"),
        (b"{\"directed\": true, \"nodes\": [{\"id\": 1}], \"edges\": []}", "node-link JSON"),
        (b"nodedef>name VARCHAR\na\n", "GDF"),
        (b"7z\xbc\xaf\x27\x1c\0\x04", "7z"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", ".xls"),
        (b"ARROW1\0\0", "Feather"),
        (&zip(&[("content.xml", b"<x/>")]), ".ods"),
    ] {
        importer.assert_refuses(file, &[], name);
    }
    importer.assert_gives("{\"nodes\": 3, \"edges\": 5}", &[], "nodes bigint, edges bigint", "3 5");
    importer.assert_gives("graph,MATLAB \n1,2\n", &[], "graph bigint, \"MATLAB\" bigint", "1 2");
}
