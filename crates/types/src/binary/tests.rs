//! Binary forms, held against the bytes that PostgreSQL 15 sends.

use super::*;
use crate::to_text;

fn bytes(hex: &str) -> Vec<u8> {
    let hex = format!("\\x{hex}");
    parse_text(&hex, Type::Bytea, &Environment::default()).unwrap().as_bytes().unwrap().to_vec()
}

fn read(hex: &str, ty: Type) -> String {
    let environment = Environment::default();
    match parse_binary(&bytes(hex), ty, &environment) {
        Ok(value) => to_text(&value, ty, &environment),
        Err(error) => error.state.code().to_owned(),
    }
}

fn check(ty: Type, text: &str, hex: &str) {
    let (environment, mut written) = (Environment::default(), Vec::new());
    write_binary(&parse_text(text, ty, &environment).unwrap(), ty, &environment, &mut written);
    assert_eq!(written, bytes(hex), "{text}");
    assert_eq!(read(hex, ty), text);
}

#[test]
fn values_have_postgresql_bytes() {
    for (name, text, hex) in [
        ("int2", "-2", "fffe"),
        ("oid", "4294967295", "ffffffff"),
        ("float4", "1.5", "3fc00000"),
        ("numeric", "0.00", "0000000000000002"),
        ("numeric", "-12345.678", "0003000140000003000109291a7c"),
        ("numeric", "100000000", "00010002000000000001"),
        ("numeric", "0.000012", "0001fffe0000000604b0"),
        ("numeric", "NaN", "00000000c0000000"),
        ("numeric", "-Infinity", "00000000f0000020"),
        ("date", "1999-12-31", "ffffffff"),
        ("time", "24:00:00", "000000141dd76000"),
        ("timestamptz", "2024-02-29 10:11:12.5+00", "0002b5813f665120"),
        ("interval", "1 mon 2 days 00:00:03", "00000000002dc6c00000000200000001"),
        ("bpchar", "a ", "6120"),
        ("char", "\\303", "c3"),
        ("jsonb", "[1.0]", "015b312e305d"),
        ("_int4", "{}", "000000000000000000000017"),
        ("_text", "{a,NULL}", "00000001000000010000001900000002000000010000000161ffffffff"),
        ("int2vector", "1 2", "0000000100000000000000150000000200000000000000020001000000020002"),
        ("oidvector", "", "00000001000000000000001a0000000000000000"),
    ] {
        check(Type::from_name(name).unwrap(), text, hex);
    }
    let fields = [("a".to_owned(), Type::Int4), ("b".to_owned(), Type::Text)];
    check(
        Type::record(&fields).unwrap(),
        "(1,)",
        "0000000200000017000000040000000100000019ffffffff",
    );
}

#[test]
fn unusual_bytes_are_read_or_refused() {
    for (name, hex, expected) in [
        ("int4", "000001", "22P03"),
        ("int4", "0000000001", "22P03"),
        ("text", "61ff", "22021"),
        ("text", "6100", "22021"),
        ("time", "ffffffffffffffff", "22008"),
        ("date", "7ffffffe", "22008"),
        ("jsonb", "0231", "22P03"),
        ("numeric", "0003 0001 0000 0001 0000 0001 270f", "1.9"),
        ("numeric", "0001 0000 0000 0003 0007", "7.000"),
        ("numeric", "0001 0000 0000 0000 2710", "22P03"),
        ("numeric", "0001 7fff 0000 0000 0001", "22003"),
        ("_int4", "00000001 00000000 00000017 00000000 00000001", "{}"),
        ("_int4", "00000001 00000000 00000017 7fffffff 00000001", "22P03"),
        ("_int4", "00000001 00000000 00000017 00000001 00000002 ffffffff", "0A000"),
        ("_int4", "00000000 00000000 00000014", "42804"),
    ] {
        assert_eq!(read(hex, Type::from_name(name).unwrap()), expected, "{name} {hex}");
    }
}
