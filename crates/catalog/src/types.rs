//! The types as `pg_type` describes them, and their names in both directions.

use std::sync::LazyLock;

use graphite_storage::catalog::ColumnDefinition;
use graphite_types::{DeclaredType, Result, Type, bail, error};

use crate::expression::{Token, tokens};

pub(crate) const DEFAULT_COLLATION: u32 = 100;
pub(crate) const C_COLLATION: u32 = 950;
pub(crate) const POSIX_COLLATION: u32 = 951;

/// A type's OID, category, alignment and storage, then the prefix and OIDs of its four I/O
/// functions. Drivers choose a codec by these, so they are PostgreSQL's.
struct Physical(u32, &'static str, &'static str, &'static str, &'static str, [u32; 4]);

const PHYSICAL: &[Physical] = &[
    Physical(16, "B", "c", "p", "bool", [1242, 1243, 2436, 2437]),
    Physical(17, "U", "i", "x", "bytea", [1244, 31, 2412, 2413]),
    Physical(18, "Z", "c", "p", "char", [1245, 33, 2434, 2435]),
    Physical(19, "S", "c", "p", "name", [34, 35, 2422, 2423]),
    Physical(20, "N", "d", "p", "int8", [460, 461, 2408, 2409]),
    Physical(21, "N", "s", "p", "int2", [38, 39, 2404, 2405]),
    Physical(22, "A", "i", "p", "int2vector", [40, 41, 2410, 2411]),
    Physical(23, "N", "i", "p", "int4", [42, 43, 2406, 2407]),
    Physical(24, "N", "i", "p", "regproc", [44, 45, 2444, 2445]),
    Physical(25, "S", "i", "x", "text", [46, 47, 2414, 2415]),
    Physical(26, "N", "i", "p", "oid", [1798, 1799, 2418, 2419]),
    Physical(30, "A", "i", "p", "oidvector", [54, 55, 2420, 2421]),
    Physical(114, "U", "i", "x", "json_", [321, 322, 323, 324]),
    Physical(700, "N", "i", "p", "float4", [200, 201, 2424, 2425]),
    Physical(701, "N", "d", "p", "float8", [214, 215, 2426, 2427]),
    Physical(705, "X", "c", "p", "unknown", [109, 110, 2416, 2417]),
    Physical(1042, "S", "i", "x", "bpchar", [1044, 1045, 2430, 2431]),
    Physical(1043, "S", "i", "x", "varchar", [1046, 1047, 2432, 2433]),
    Physical(1082, "D", "i", "p", "date_", [1084, 1085, 2468, 2469]),
    Physical(1083, "D", "d", "p", "time_", [1143, 1144, 2470, 2471]),
    Physical(1114, "D", "d", "p", "timestamp_", [1312, 1313, 2474, 2475]),
    Physical(1184, "D", "d", "p", "timestamptz_", [1150, 1151, 2476, 2477]),
    Physical(1186, "T", "d", "p", "interval_", [1160, 1161, 2478, 2479]),
    Physical(1700, "N", "i", "m", "numeric_", [1701, 1702, 2460, 2461]),
    Physical(2205, "N", "i", "p", "regclass", [2218, 2219, 2452, 2453]),
    Physical(2206, "N", "i", "p", "regtype", [2220, 2221, 2454, 2455]),
    Physical(2249, "P", "d", "x", "record_", [2290, 2291, 2402, 2403]),
    Physical(2278, "P", "i", "p", "void_", [2298, 2299, 3120, 3121]),
    Physical(2950, "U", "c", "p", "uuid_", [2952, 2953, 2961, 2962]),
    Physical(3802, "U", "i", "x", "jsonb_", [3806, 3804, 3805, 3803]),
    Physical(4089, "N", "i", "p", "regnamespace", [4084, 4085, 4087, 4088]),
    Physical(4096, "N", "i", "p", "regrole", [4098, 4092, 4094, 4095]),
];

/// Types that only signatures use: the OID, `typname` and printed name of each.
const PSEUDO: [(u32, &str, &str); 9] = [
    (2275, "cstring", "cstring"),
    (2276, "any", "\"any\""),
    (2277, "anyarray", "anyarray"),
    (2281, "internal", "internal"),
    (2283, "anyelement", "anyelement"),
    (2776, "anynonarray", "anynonarray"),
    (5077, "anycompatible", "anycompatible"),
    (5078, "anycompatiblearray", "anycompatiblearray"),
    (5079, "anycompatiblenonarray", "anycompatiblenonarray"),
];

const RECORD: u32 = 2249;
const RECORD_ARRAY: u32 = 2287;

#[derive(Clone)]
pub(crate) struct TypeRow {
    pub oid: u32,
    pub name: &'static str,
    pub shown: String,
    pub length: i16,
    pub pseudo: bool,
    pub category: &'static str,
    pub preferred: bool,
    pub element: u32,
    pub array: u32,
    pub alignment: &'static str,
    pub storage: &'static str,
    pub collation: u32,
    pub io_prefix: &'static str,
    /// Input, output, receive and send.
    pub io: [u32; 4],
}

impl TypeRow {
    pub fn by_value(&self) -> bool {
        (1..=8).contains(&self.length)
    }

    fn new(oid: u32, name: &'static str, shown: String, length: i16) -> Self {
        const NONE: Physical = Physical(0, "P", "i", "p", "", [0; 4]);
        let &Physical(_, category, alignment, storage, io_prefix, io) =
            PHYSICAL.iter().find(|physical| physical.0 == oid).unwrap_or(&NONE);
        let pseudo = matches!(category, "P" | "X");
        let (preferred, element, array, collation) = Default::default();
        Self {
            oid,
            name,
            shown,
            length,
            pseudo,
            category,
            preferred,
            element,
            array,
            alignment,
            storage,
            collation,
            io_prefix,
            io,
        }
    }

    fn array_of(&self, name: &'static str) -> Self {
        Self {
            oid: self.array,
            name,
            shown: format!("{}[]", self.shown),
            length: -1,
            category: if self.pseudo { "P" } else { "A" },
            preferred: false,
            element: self.oid,
            array: 0,
            alignment: if self.alignment == "d" { "d" } else { "i" },
            storage: "x",
            io_prefix: "array_",
            io: [750, 751, 2400, 2401],
            ..*self
        }
    }
}

/// In the order of their OIDs.
pub(crate) static TYPES: LazyLock<Vec<TypeRow>> = LazyLock::new(|| {
    let mut rows = Vec::new();
    for physical in PHYSICAL.iter().filter(|physical| physical.0 != RECORD) {
        let ty = Type::from_oid(physical.0).expect("a listed type");
        let array = ty.array().filter(|array| array.oid() != 0);
        let row = TypeRow {
            preferred: ty.is_preferred(),
            element: if ty == Type::Name {
                Type::Char.oid()
            } else {
                ty.element().map_or(0, Type::oid)
            },
            array: array.map_or(0, Type::oid),
            collation: match ty {
                Type::Text | Type::Varchar | Type::Bpchar => DEFAULT_COLLATION,
                Type::Name => C_COLLATION,
                _ => 0,
            },
            ..TypeRow::new(ty.oid(), ty.internal_name(), ty.to_string(), ty.wire_length())
        };
        rows.extend(array.map(|array| row.array_of(array.internal_name())));
        rows.push(row);
    }
    let record =
        TypeRow { array: RECORD_ARRAY, ..TypeRow::new(RECORD, "record", "record".into(), -1) };
    rows.extend([record.array_of("_record"), record]);
    rows.extend(PSEUDO.map(|(oid, name, shown)| TypeRow::new(oid, name, shown.into(), 4)));
    rows.sort_by_key(|row| row.oid);
    rows
});

pub(crate) fn type_row(oid: u32) -> Option<&'static TypeRow> {
    TYPES.binary_search_by_key(&oid, |row| row.oid).ok().map(|at| &TYPES[at])
}

pub(crate) fn row_of(ty: Type) -> &'static TypeRow {
    type_row(ty.oid()).expect("every type has a row")
}

pub(crate) fn declared(column: &ColumnDefinition) -> DeclaredType {
    let ty = Type::from_oid(column.type_oid).expect("a type that this format version has");
    DeclaredType { ty, modifier: column.type_modifier }
}

/// A modifier that is given and negative means "no length", which `character` would not say.
pub(crate) fn format_type(oid: u32, modifier: Option<i32>) -> String {
    let Some(row) = type_row(oid) else {
        return if oid == 0 { "-" } else { "???" }.to_owned();
    };
    match (Type::from_oid(oid), modifier) {
        (Some(ty), Some(modifier @ 0..)) if !row.pseudo => {
            DeclaredType { ty, modifier }.to_string()
        }
        (Some(Type::Bpchar), Some(_)) => "bpchar".to_owned(),
        (Some(Type::Array(Type::Bpchar)), Some(_)) => "bpchar[]".to_owned(),
        _ => row.shown.clone(),
    }
}

/// Reads a type's name as SQL writes it. `None` if there is no such type.
pub(crate) fn parse_type(text: &str) -> Result<Option<u32>> {
    let invalid = || error!(SyntaxError, "invalid type name \"{text}\"");
    let (mut words, mut quoted, mut is_array, mut foreign) =
        (Vec::<String>::new(), false, false, false);
    let (mut closing, mut argument) = (None, None);
    for token in tokens(text).filter(|token| *token != Token::Space) {
        match (closing, token) {
            (Some(close), Token::Symbol(symbol)) if symbol == close => closing = None,
            (Some(_), Token::Number(number)) => argument = number.parse::<u32>().ok(),
            (Some(_), Token::Symbol("," | "-")) => {}
            (None, Token::Symbol("(")) => closing = Some(")"),
            (None, Token::Symbol("[")) => (closing, is_array) = (Some("]"), true),
            (None, Token::Symbol(".")) if words.len() == 1 => {
                let schema = words.remove(0);
                foreign = schema != "pg_catalog";
                // After a schema, a name is no keyword.
                quoted = true;
            }
            (None, Token::Word(word)) if word.eq_ignore_ascii_case("array") => is_array = true,
            (None, token) if words.len() < 4 => {
                quoted |= matches!(token, Token::Quoted(_));
                words.push(token.identifier().ok_or_else(invalid)?);
            }
            _ => return Err(invalid()),
        }
    }
    if words.is_empty() || closing.is_some() {
        bail!(SyntaxError, "invalid type name \"{text}\"");
    }
    let name = words.join(" ");
    let spelled = match name.as_str() {
        _ if quoted => None,
        "char" | "character" => Some(Type::Bpchar),
        "float" if !is_array && argument.is_some_and(|bits| bits <= 24) => Some(Type::Float4),
        _ => Type::from_name(&name),
    };
    let row = spelled.map(row_of).or_else(|| TYPES.iter().find(|row| row.name == name));
    let oid =
        row.map(|row| if is_array && row.io_prefix != "array_" { row.array } else { row.oid });
    Ok(oid.filter(|&oid| oid != 0 && !foreign))
}

/// A B-tree operator class: its OID, name and family, and the type that it is the default for.
pub(crate) const OPERATOR_CLASSES: [(u32, &str, u32, u32); 22] = [
    (1978, "int4_ops", 1976, 23),
    (1979, "int2_ops", 1976, 21),
    (1981, "oid_ops", 1989, 26),
    (3122, "date_ops", 434, 1082),
    (3123, "float8_ops", 1970, 701),
    (3124, "int8_ops", 1976, 20),
    (3125, "numeric_ops", 1988, 1700),
    (3126, "text_ops", 1994, 25),
    (3127, "timestamptz_ops", 434, 1184),
    (3128, "timestamp_ops", 434, 1114),
    (10000, "array_ops", 397, 2277),
    (10003, "bool_ops", 424, 16),
    (10004, "bpchar_ops", 426, 1042),
    (10006, "bytea_ops", 428, 17),
    (10007, "char_ops", 429, 18),
    (10012, "float4_ops", 1970, 700),
    (10022, "interval_ops", 1982, 1186),
    (10028, "name_ops", 1994, 19),
    (10032, "oidvector_ops", 1991, 30),
    (10038, "time_ops", 1996, 1083),
    (10065, "uuid_ops", 2968, 2950),
    (10088, "jsonb_ops", 4033, 3802),
];

pub(crate) fn operator_class(ty: Type) -> u32 {
    let input = match ty {
        Type::Varchar => Type::Text.oid(),
        Type::Array(_) | Type::Int2Vector => 2277,
        Type::RegClass | Type::RegType | Type::RegNamespace | Type::RegProc | Type::RegRole => {
            Type::Oid.oid()
        }
        _ => ty.oid(),
    };
    OPERATOR_CLASSES.iter().find(|class| class.3 == input).map_or(0, |class| class.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_type_has_a_row_and_reads_back_from_its_name() {
        for ty in Type::all() {
            assert_eq!(row_of(ty).name, ty.internal_name());
        }
        for row in TYPES.iter() {
            assert_eq!(parse_type(&row.shown).unwrap(), Some(row.oid), "{}", row.shown);
        }
    }
}
