//! Properties of JSON text and of the stored form.

use proptest::prelude::*;

use super::*;

fn documents() -> impl Strategy<Value = Json> {
    let mantissa = prop_oneof![-120_i128..120, any::<i128>().prop_map(|wide| wide / 2)];
    let scalar = prop_oneof![
        Just(Json::Null),
        any::<bool>().prop_map(Json::Bool),
        "[ab\"\\\\\n\u{1}é😀]{0,3}".prop_map(|text| Json::String(text.into())),
        (mantissa, prop_oneof![0_u32..3, 0_u32..=38])
            .prop_map(|(mantissa, scale)| Json::Number(Numeric::new(mantissa, scale).unwrap())),
    ];
    scalar.prop_recursive(3, 12, 3, |inner| {
        let member = ("[ab]{0,2}".prop_map(Arc::from), inner.clone());
        prop_oneof![
            prop::collection::vec(inner, 0..3).prop_map(|elements| Json::Array(elements.into())),
            prop::collection::vec(member, 0..3).prop_map(Json::object),
        ]
    })
}

fn key(json: &Json) -> Vec<u8> {
    let mut bytes = Vec::new();
    json.write_key(&mut bytes);
    bytes
}

fn stored(json: &Json) -> Vec<u8> {
    let mut bytes = key(json);
    json.write_tail(&mut bytes);
    bytes
}

fn load(mut bytes: &[u8]) -> Option<Json> {
    Json::read_key(&mut bytes)?.read_tail(&mut bytes).filter(|_| bytes.is_empty())
}

fn damage(mut bytes: Vec<u8>, edits: &[(usize, Option<u8>)]) -> Vec<u8> {
    for &(at, byte) in edits {
        let at = at % (bytes.len() + 1);
        bytes.splice(at..bytes.len().min(at + 1), byte);
    }
    bytes
}

proptest! {
    #[test]
    fn text_and_stored_forms_read_back(json in documents()) {
        let text = json.to_string();
        prop_assert_eq!(&Json::parse(&text, 10).unwrap().to_string(), &text);
        prop_assert_eq!(load(&stored(&json)).unwrap().to_string(), text);
        prop_assert_eq!(key(&json), key(&json.canonical()));
    }

    #[test]
    fn keys_sort_as_documents_do(a in documents(), b in documents()) {
        prop_assert_eq!(key(&a).cmp(&key(&b)), a.cmp(&b));
        prop_assert_eq!(a == b, a.cmp(&b).is_eq());
    }

    #[test]
    fn damaged_input_never_panics(
        json in documents(),
        edits in prop::collection::vec(any::<(usize, Option<u8>)>(), 1..4),
        soup in r#"(["\\\[\]{},: é-]|\\u(d83d|de00|0000|00)|1|e|\.|null){0,12}"#,
    ) {
        load(&damage(stored(&json), &edits));
        let damaged = damage(json.to_string().into_bytes(), &edits);
        for text in [&*String::from_utf8_lossy(&damaged), &soup, &format!("\"{soup}")] {
            let is_jsonb = Json::parse(text, 10).is_ok();
            prop_assert!(validate(text, 10).is_ok() || !is_jsonb);
        }
    }
}

#[test]
fn the_disk_format_does_not_drift() {
    let json = Json::parse(r#"{"b": [null, true, "x"], "a": -1.50}"#, 2).unwrap();
    let expected = [6, 2, 97, 0, 3, 88, 239, 255, 98, 0, 5, 3, 1, 4, 1, 2, 120, 0, 2];
    assert_eq!(stored(&json), expected);
    let long = Json::Array(vec![Json::Null; 255].into());
    assert_eq!(stored(&long)[..11], [5, 255, 0, 0, 0, 0, 0, 0, 0, 255, 1]);
    assert_eq!(load(&stored(&long)), Some(long));
}

#[test]
fn the_deepest_document_fits_a_quarter_of_a_session_stack() {
    let nested = |levels| format!("{}1.0{}", r#"{"a": ["#.repeat(levels), "]}".repeat(levels));
    let walk = move || {
        let text = nested(DEEPEST / 2);
        let json = Json::parse(&text, DEEPEST).unwrap();
        assert_eq!(load(&stored(&json)).unwrap().to_string(), text);
        assert!(json.canonical() == json && json.cmp(&json.canonical()).is_eq());
        assert!(json.depth() == DEEPEST && json.heap_bytes() > DEEPEST);
        assert_eq!(validate(&nested(DEEPEST), usize::MAX).unwrap_err().state.code(), "54001");
        assert!(load(&[5, 1].repeat(DEEPEST * 100)).is_none());
    };
    std::thread::Builder::new().stack_size(64 << 20).spawn(walk).unwrap().join().unwrap();
}
