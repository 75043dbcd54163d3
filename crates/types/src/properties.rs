//! Laws that hold for every value of every type, tried on seeded random values.

use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::calendar::{FIRST_DATE, MICROS_PER_DAY};
use crate::ordered::{from_bytes, from_word, is_word, to_word, write_bytes};
use crate::text::char_of;
use crate::{Environment, Interval, Numeric, TimeZone, Type, Value, parse_text, to_text};
use crate::{SqlState, cast, cast_context, parse_binary, write_binary};

/// Every type that can be read, an array of each, and records that nest.
fn types() -> &'static [Type] {
    static TYPES: LazyLock<Vec<Type>> = LazyLock::new(|| {
        let record = |types: &[Type]| {
            Type::record(&types.iter().map(|ty| ("f".to_owned(), *ty)).collect::<Vec<_>>()).unwrap()
        };
        let inner = record(&[Type::Bpchar, Type::Numeric, Type::Jsonb]);
        let records = [inner, record(&[Type::Text]), record(&[inner.array().unwrap(), inner])];
        let scalars = Type::all().filter(|ty| ty.fields().is_none()).chain(records);
        scalars.flat_map(|ty| [Some(ty), ty.array()]).flatten().collect()
    });
    &TYPES
}

fn strings() -> impl Strategy<Value = String> {
    vec(select(vec!["a", "é", " ", "\t", "\"", "\\", ",", "{", "}", ")", "null"]), 0..4)
        .prop_map(|pieces| pieces.concat())
}

fn nullable(ty: Type) -> impl Strategy<Value = Value> {
    prop_oneof![1 => Just(Value::Null), 5 => values(ty)]
}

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
        Type::Int2 => any::<i16>().prop_map(|integer| Value::Int(integer.into())).boxed(),
        _ if ty.is_oid() => {
            prop_oneof![0_i64..2, 0..=i64::from(u32::MAX)].prop_map(Value::Int).boxed()
        }
        Type::Time => {
            prop_oneof![0..MICROS_PER_DAY, Just(MICROS_PER_DAY)].prop_map(Value::Time).boxed()
        }
        Type::Char => any::<u8>().prop_map(char_of).boxed(),
        Type::Void => Just(Value::text("")).boxed(),
        Type::Bpchar => strings().prop_map(|text| Value::Padded(text.into())).boxed(),
        Type::Json | Type::Jsonb => {
            select(vec!["1", "1.0", "null", "[]", r#""é\"""#, r#"{"a": [1.00, {}]}"#, "[1, true]"])
                .prop_map(move |text| parse_text(text, ty, &Environment::default()).unwrap())
                .boxed()
        }
        Type::Int2Vector | Type::OidVector => vec(values(ty.element().unwrap()), 0..4)
            .prop_map(|elements| Value::Array(elements.into()))
            .boxed(),
        Type::Array(element) => {
            vec(nullable(*element), 0..4).prop_map(|elements| Value::Array(elements.into())).boxed()
        }
        Type::Record(record) => {
            let fields: Vec<_> = record.fields().iter().map(|(_, ty)| nullable(*ty)).collect();
            fields.prop_map(|fields| Value::Record(fields.into())).boxed()
        }
        _ => strings().prop_map(Value::text).boxed(),
    }
}

fn pairs() -> impl Strategy<Value = (Type, Value, Value)> {
    select(types()).prop_flat_map(|ty| (Just(ty), values(ty), values(ty)))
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

fn binary_of(value: &Value, ty: Type) -> Vec<u8> {
    let mut bytes = Vec::new();
    write_binary(value, ty, &Environment::default(), &mut bytes);
    bytes
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 5000,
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
    fn binary_forms_round_trip((ty, value, _) in pairs()) {
        let read = parse_binary(&binary_of(&value, ty), ty, &environment()).unwrap();
        prop_assert_eq!(bytes_of(&read), bytes_of(&value));
    }

    #[test]
    fn numerics_round_trip_in_binary(numeric in numerics()) {
        let bytes = binary_of(&Value::Numeric(numeric), Type::Numeric);
        let read = parse_binary(&bytes, Type::Numeric, &Environment::default()).unwrap();
        prop_assert_eq!(read.as_numeric().unwrap().parts(), numeric.parts());
    }

    #[test]
    fn damaged_binary_gives_an_error_or_a_sound_value(
        (ty, value, _) in pairs(),
        edits in vec((any::<Index>(), 0_usize..3, vec(any::<u8>(), 0..3)), 1..3),
        others in vec(select(types()), 8),
    ) {
        let (environment, mut bytes) = (environment(), binary_of(&value, ty));
        for (place, length, piece) in edits {
            let start = place.index(bytes.len() + 1);
            bytes.splice(start..bytes.len().min(start + length), piece);
        }
        for ty in others.into_iter().chain([ty]) {
            if let Ok(value) = parse_binary(&bytes, ty, &environment) {
                to_text(&value, ty, &environment);
                prop_assert_eq!(from_bytes(&bytes_of(&value), ty).unwrap(), value);
            }
        }
    }

    #[test]
    fn every_allowed_cast_is_built((from, value, _) in pairs()) {
        let environment = environment();
        for &to in types().iter().filter(|to| cast_context(from, **to).is_some()) {
            match cast(value.clone(), from, to, &environment) {
                Ok(Value::Null) => {}
                Ok(value) => prop_assert_eq!(from_bytes(&bytes_of(&value), to).unwrap(), value),
                Err(error) => prop_assert!(
                    !matches!(error.state, SqlState::CannotCoerce | SqlState::InternalError),
                    "{from} to {to}: {error}"
                ),
            }
        }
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
        others in vec(select(types()), 8),
    ) {
        let environment = environment();
        let mut letters: Vec<char> = to_text(&value, ty, &environment).chars().collect();
        for (place, length, piece) in edits {
            let start = place.index(letters.len() + 1);
            let end = letters.len().min(start + length);
            letters.splice(start..end, piece.chars());
        }
        let text: String = letters.into_iter().collect();
        for ty in others.into_iter().chain([ty]) {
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
