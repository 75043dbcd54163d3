//! Properties that hold for any data, checked on seeded random inputs.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::tests::{Options, Row, read_in_pieces, write};

const FORMATS: &[Options<'static>] = &[
    &[],
    &[("delimiter", ","), ("header", "on"), ("encoding", "WIN1252")],
    &[("format", "csv")],
    &[("format", "csv"), ("escape", "\\"), ("null", "N"), ("header", "on")],
    &[("format", "csv"), ("quote", "'"), ("delimiter", "\t"), ("encoding", "LATIN1")],
];

const CHARACTERS: &[char] = &['x', 'N', '7', '.', ',', '\t', '\n', '\r', '"', '\'', '\\', 'é'];

fn rows() -> impl Strategy<Value = Vec<Row>> {
    let text = vec(select(CHARACTERS), 0..6).prop_map(|text| text.into_iter().collect::<String>());
    vec(vec(proptest::option::of(text), 2), 0..8)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn written_rows_are_read_back(options in select(FORMATS), rows in rows()) {
        let data = write(options, &rows).unwrap();
        let read = read_in_pieces(options, &data, 4096).unwrap();
        prop_assert_eq!(read.into_iter().map(|(_, row)| row).collect::<Vec<_>>(), rows);
    }

    #[test]
    fn data_split_anywhere_gives_the_same_rows(
        options in select(FORMATS),
        rows in rows(),
        line_end in select(vec!["\n", "\r\n", "\r"]),
        size in 1..20usize,
    ) {
        let data = write(options, &rows).unwrap();
        let data = data.split(|&byte| byte == b'\n').collect::<Vec<_>>().join(line_end.as_bytes());
        let whole = read_in_pieces(options, &data, 4096).unwrap();
        prop_assert_eq!(read_in_pieces(options, &data, size).unwrap(), whole);
    }

    #[test]
    fn damaged_data_gives_the_same_rows_or_an_error_however_it_is_split(
        options in select(FORMATS),
        rows in rows(),
        damage in vec((any::<usize>(), select(b"\0\n\r\\.\",\tx3\xc3\xff".to_vec())), 1..4),
        size in 1..20usize,
    ) {
        let mut data = write(options, &rows).unwrap();
        for (place, byte) in damage {
            data.insert(place % (data.len() + 1), byte);
        }
        let whole = read_in_pieces(options, &data, 4096).ok();
        prop_assert_eq!(read_in_pieces(options, &data, size).ok(), whole);
    }
}
