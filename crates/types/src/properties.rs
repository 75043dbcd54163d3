//! Laws that hold for every value of every type, tried on seeded random values.

use std::hash::{BuildHasher, RandomState};

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::calendar::{FIRST_DATE, MICROS_PER_DAY};
use crate::ordered::{from_bytes, from_word, is_word, to_word, write_bytes};
use crate::{Environment, Interval, Numeric, TimeZone, Type, Value, parse_text, to_text};

#[rustfmt::skip]
const TYPE_NAMES: &[&str] = &[
    "bool", "int4", "int8", "float4", "float8", "numeric", "text", "date", "timestamp",
    "timestamptz", "interval", "uuid", "bytea", "_int8", "_float8", "_numeric", "_text",
    "_timestamptz", "_interval", "_bytea",
];

fn numerics() -> impl Strategy<Value = Numeric> {
    prop_oneof![
        (-2_i128..3, 0_u32..3).prop_map(|(whole, scale)| (whole * 10_i128.pow(scale), scale)),
        (any::<i128>(), 1_u32..128, 0_u32..39)
            .prop_map(|(bits, shift, scale)| (bits >> shift, scale)),
    ]
    .prop_map(|(mantissa, scale)| Numeric::new(mantissa, scale).unwrap())
}

/// Each strategy has a narrow branch, so that equal values in different forms are common.
fn values(ty: Type) -> BoxedStrategy<Value> {
    match ty {
        Type::Bool => any::<bool>().prop_map(Value::Bool).boxed(),
        Type::Int4 => any::<i32>().prop_map(|integer| Value::Int(integer.into())).boxed(),
        Type::Int8 => prop_oneof![-2_i64..2, any::<i64>()].prop_map(Value::Int).boxed(),
        Type::Float4 => {
            any::<u32>().prop_map(|bits| Value::Float(f32::from_bits(bits).into())).boxed()
        }
        Type::Float8 => prop_oneof![
            select(vec![0.0, -0.0, 1e23, f64::NAN, -f64::NAN, f64::INFINITY, f64::NEG_INFINITY]),
            any::<u64>().prop_map(f64::from_bits),
        ]
        .prop_map(Value::Float)
        .boxed(),
        Type::Numeric => prop_oneof![
            1 => select(vec![Numeric::NAN, Numeric::INFINITY, Numeric::NEG_INFINITY]),
            8 => numerics(),
        ]
        .prop_map(Value::Numeric)
        .boxed(),
        Type::Date => prop_oneof![FIRST_DATE as i32..20_000, 0_i32..2_000_000_000, Just(i32::MAX)]
            .prop_map(Value::Date)
            .boxed(),
        Type::Timestamp | Type::TimestampTz => prop_oneof![
            FIRST_DATE * MICROS_PER_DAY..20_000 * MICROS_PER_DAY,
            0..100_000_000 * MICROS_PER_DAY,
            Just(i64::MIN),
        ]
        .prop_map(Value::Timestamp)
        .boxed(),
        Type::Interval => prop_oneof![
            (-1_i32..2, select(vec![-30, 0, 1, 30]), select(vec![0, MICROS_PER_DAY])),
            any::<(i32, i32, i64)>(),
        ]
        .prop_map(|(months, days, micros)| Value::Interval(Interval { months, days, micros }))
        .boxed(),
        Type::Uuid => any::<[u8; 16]>().prop_map(Value::Uuid).boxed(),
        Type::Bytea => vec(select(vec![0_u8, 1, 92, 255]), 0..4)
            .prop_map(|bytes| Value::Bytes(bytes.into()))
            .boxed(),
        Type::Array(element) => {
            vec(prop_oneof![1 => Just(Value::Null), 5 => values(*element)], 0..4)
                .prop_map(|elements| Value::Array(elements.into()))
                .boxed()
        }
        _ => vec(select(vec!["a", "é", " ", "\"", "\\", ",", "{", "}", "null"]), 0..4)
            .prop_map(|pieces| Value::text(pieces.concat()))
            .boxed(),
    }
}

fn pairs() -> impl Strategy<Value = (Type, Value, Value)> {
    select(TYPE_NAMES.to_vec()).prop_flat_map(|name| {
        let ty = Type::from_name(name).unwrap();
        (Just(ty), values(ty), values(ty))
    })
}

fn damage() -> impl Strategy<Value = &'static str> {
    let pieces = "| |-|+|.|:|/|,|e|T|P|Z|J|é|\\|\"|{|}|[|0|99999999999999999999|jan|bc|ago|year";
    select(pieces.split('|').collect::<Vec<_>>())
}

fn environment() -> Environment {
    let time_zone = TimeZone::parse("America/St_Johns").unwrap();
    Environment { time_zone, ..Environment::default() }
}

fn bytes_of(value: &Value) -> Vec<u8> {
    let mut bytes = Vec::new();
    write_bytes(value, &mut bytes).unwrap();
    bytes
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 4000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn text_forms_round_trip((ty, value, _) in pairs()) {
        let environment = environment();
        let read = parse_text(&to_text(&value, ty, &environment), ty, &environment).unwrap();
        prop_assert_eq!(bytes_of(&read), bytes_of(&value));
    }

    #[test]
    fn ordered_forms_round_trip((ty, value, _) in pairs()) {
        let environment = environment();
        let show = |value: &Value| to_text(value, ty, &environment);
        prop_assert_eq!(show(&from_bytes(&bytes_of(&value), ty).unwrap()), show(&value));
        if is_word(ty) {
            prop_assert_eq!(show(&from_word(to_word(&value).unwrap(), ty)), show(&value));
        }
    }

    #[test]
    fn ordered_forms_sort_as_values_do((ty, a, b) in pairs()) {
        let order = a.cmp(&b);
        let (a, b) = if order.is_eq() { (a.canonical(), b.canonical()) } else { (a, b) };
        prop_assert_eq!(bytes_of(&a).cmp(&bytes_of(&b)), order);
        if is_word(ty) {
            prop_assert_eq!(to_word(&a).unwrap().cmp(&to_word(&b).unwrap()), order);
        }
    }

    #[test]
    fn the_canonical_form_is_equal_and_hashes_alike((_, value, _) in pairs()) {
        let (canonical, hasher) = (value.clone().canonical(), RandomState::new());
        prop_assert_eq!(hasher.hash_one(&canonical), hasher.hash_one(&value));
        prop_assert_eq!(canonical, value);
    }

    #[test]
    fn damaged_text_never_panics(
        (ty, value, _) in pairs(),
        edits in vec((any::<Index>(), 0_usize..3, damage()), 1..4),
    ) {
        let environment = environment();
        let mut letters: Vec<char> = to_text(&value, ty, &environment).chars().collect();
        for (place, length, piece) in edits {
            let start = place.index(letters.len() + 1);
            let end = letters.len().min(start + length);
            letters.splice(start..end, piece.chars());
        }
        let text: String = letters.into_iter().collect();
        for name in TYPE_NAMES {
            let ty = Type::from_name(name).unwrap();
            if let Ok(value) = parse_text(&text, ty, &environment) {
                to_text(&value, ty, &environment);
            }
        }
    }

    #[test]
    fn damaged_bytes_never_panic((ty, value, _) in pairs(), (place, byte) in any::<(Index, u8)>()) {
        let mut bytes = bytes_of(&value);
        let place = place.index(bytes.len() + 1);
        bytes.resize(bytes.len().max(place + 1), 0);
        bytes[place] = byte;
        if let Ok(value) = from_bytes(&bytes, ty) {
            to_text(&value, ty, &environment());
        }
    }

    #[test]
    fn subtraction_undoes_addition(a in numerics(), b in numerics()) {
        if let Ok(sum) = a.checked_add(b) {
            prop_assert_eq!(sum.checked_sub(b).unwrap(), a);
        }
    }

    #[test]
    fn products_and_quotients_agree_with_floats(a in numerics(), b in numerics()) {
        let (x, y) = (a.to_f64(), b.to_f64());
        for (result, float) in [(a.checked_mul(b), x * y), (a.checked_div(b), x / y)] {
            match result {
                Ok(result) => {
                    prop_assert!((result.to_f64() - float).abs() <= float.abs() * 1e-14 + 1e-38);
                }
                Err(_) => prop_assert!(float.is_nan() || float.abs() > 9e37),
            }
        }
    }
}
