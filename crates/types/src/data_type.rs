//! The SQL types, and the one table of what PostgreSQL's catalog says about each.

use std::fmt;

use crate::RecordType;
use crate::record::NO_FIELDS;

/// A SQL type, without its modifier.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// An untyped literal or NULL. Its value is text or NULL.
    Unknown,
    Bool,
    Int2,
    Int4,
    Int8,
    Float4,
    Float8,
    Numeric,
    Text,
    Varchar,
    /// `character(n)`, which is padded with blanks.
    Bpchar,
    Date,
    Time,
    Timestamp,
    TimestampTz,
    Interval,
    Uuid,
    Bytea,
    Json,
    Jsonb,
    Oid,
    Name,
    /// The one-byte `"char"`.
    Char,
    RegClass,
    RegType,
    RegNamespace,
    RegProc,
    RegRole,
    /// Like an array, but numbered from 0 and without NULLs.
    Int2Vector,
    OidVector,
    Void,
    Record(&'static RecordType),
    /// One dimension, numbered from 1.
    Array(&'static Type),
}

/// `pg_type.typcategory`. Implicit casts stay within a category.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Category {
    Unknown,
    Boolean,
    Number,
    String,
    Datetime,
    Timespan,
    User,
    Array,
    Pseudo,
    Internal,
}

struct Entry {
    ty: Type,
    oid: u32,
    array_oid: u32,
    length: i16,
    category: Category,
    preferred: bool,
    name: &'static str,
    array_name: &'static str,
    /// The first is the one that messages show.
    spellings: &'static [&'static str],
}

macro_rules! entries {
    ($($ty:ident $(($fields:expr))? $oid:literal $array_oid:literal $length:literal $category:ident
       $preferred:literal $name:literal [$($spelling:literal),+];)*) => {
        [$(Entry {
            ty: Type::$ty $(($fields))?,
            oid: $oid,
            array_oid: $array_oid,
            length: $length,
            category: Category::$category,
            preferred: $preferred,
            name: $name,
            array_name: concat!("_", $name),
            spellings: &[$($spelling),+],
        },)*]
    };
}

static TYPES: [Entry; 32] = entries! {
    Unknown      705    0 -2 Unknown  false "unknown"     ["unknown"];
    Bool          16 1000  1 Boolean  true  "bool"        ["boolean"];
    Int2          21 1005  2 Number   false "int2"        ["smallint"];
    Int4          23 1007  4 Number   false "int4"        ["integer", "int"];
    Int8          20 1016  8 Number   false "int8"        ["bigint"];
    Float4       700 1021  4 Number   false "float4"      ["real"];
    Float8       701 1022  8 Number   true  "float8"      ["double precision", "float"];
    Numeric     1700 1231 -1 Number   false "numeric"     ["numeric", "decimal", "dec"];
    Text          25 1009 -1 String   true  "text"        ["text"];
    Varchar     1043 1015 -1 String   false "varchar"     ["character varying", "char varying"];
    Date        1082 1182  4 Datetime false "date"        ["date"];
    Timestamp   1114 1115  8 Datetime false "timestamp"   ["timestamp without time zone"];
    TimestampTz 1184 1185  8 Datetime true  "timestamptz" ["timestamp with time zone"];
    Interval    1186 1187 16 Timespan true  "interval"    ["interval"];
    Uuid        2950 2951 16 User     false "uuid"        ["uuid"];
    Bytea         17 1001 -1 User     false "bytea"       ["bytea"];
    Bpchar      1042 1014 -1 String   false "bpchar"      ["character"];
    Time        1083 1183  8 Datetime false "time"        ["time without time zone"];
    Json         114  199 -1 User     false "json"        ["json"];
    Jsonb       3802 3807 -1 User     false "jsonb"       ["jsonb"];
    Oid           26 1028  4 Number   true  "oid"         ["oid"];
    Name          19 1003 64 String   false "name"        ["name"];
    Char          18 1002  1 Internal false "char"        ["\"char\""];
    RegClass    2205 2210  4 Number   false "regclass"    ["regclass"];
    RegType     2206 2211  4 Number   false "regtype"     ["regtype"];
    RegNamespace 4089 4090 4 Number   false "regnamespace" ["regnamespace"];
    RegProc       24 1008  4 Number   false "regproc"     ["regproc"];
    RegRole     4096 4097  4 Number   false "regrole"     ["regrole"];
    Int2Vector    22 1006 -1 Array    false "int2vector"  ["int2vector"];
    OidVector     30 1013 -1 Array    false "oidvector"   ["oidvector"];
    Void        2278    0  4 Pseudo   false "void"        ["void"];
    Record(&NO_FIELDS) 2249 2287 -1 Pseudo false "record" ["record"];
};

impl Type {
    /// An array shares the entry of its element, and all records share the last.
    fn entry(self) -> &'static Entry {
        match self {
            Type::Array(element) => element.entry(),
            Type::Record(_) => &TYPES[TYPES.len() - 1],
            _ => TYPES.iter().find(|entry| entry.ty == self).expect("every type has an entry"),
        }
    }

    /// Every type but the arrays, with one record that has no fields for all records.
    pub fn all() -> impl Iterator<Item = Type> {
        TYPES.iter().map(|entry| entry.ty)
    }

    pub fn oid(self) -> u32 {
        match self {
            Type::Array(_) => self.entry().array_oid,
            _ => self.entry().oid,
        }
    }

    pub fn from_oid(oid: u32) -> Option<Type> {
        let entry = TYPES.iter().find(|entry| entry.oid == oid || entry.array_oid == oid)?;
        if entry.oid == oid { Some(entry.ty) } else { entry.ty.array() }
    }

    /// `pg_type.typlen`: the size in bytes, or negative if it varies.
    pub fn wire_length(self) -> i16 {
        match self {
            Type::Array(_) => -1,
            _ => self.entry().length,
        }
    }

    /// `pg_type.typname`, such as `int4` or `_int4`.
    pub fn internal_name(self) -> &'static str {
        match self {
            Type::Array(_) => self.entry().array_name,
            _ => self.entry().name,
        }
    }

    /// Finds a type by its internal name or a SQL spelling, in lower case.
    /// Nothing can be declared `unknown` or `record`, so they are never found.
    /// `char` is the internal name of [`Type::Char`], and not the keyword.
    pub fn from_name(name: &str) -> Option<Type> {
        let is_named = |entry: &&Entry| !matches!(entry.ty, Type::Unknown | Type::Record(_));
        TYPES.iter().filter(is_named).find_map(|entry| {
            if entry.name == name || entry.spellings.contains(&name) {
                Some(entry.ty)
            } else {
                entry.ty.array().filter(|_| entry.array_name == name)
            }
        })
    }

    /// The type of an array of this type, if there is one.
    pub fn array(self) -> Option<Type> {
        match self {
            Type::Unknown | Type::Void | Type::Array(_) => None,
            Type::Record(record) => Some(record.array()),
            _ => Some(Type::Array(&self.entry().ty)),
        }
    }

    pub fn element(self) -> Option<Type> {
        match self {
            Type::Array(element) => Some(*element),
            Type::Int2Vector => Some(Type::Int2),
            Type::OidVector => Some(Type::Oid),
            _ => None,
        }
    }

    /// The subscript of the first element.
    pub fn lower_bound(self) -> i64 {
        i64::from(!self.is_vector())
    }

    pub fn is_vector(self) -> bool {
        matches!(self, Type::Int2Vector | Type::OidVector)
    }

    /// Whether this is `oid` or one of the aliases that print as names, such as `regclass`.
    pub fn is_oid(self) -> bool {
        matches!(self, Type::Oid | Type::RegClass | Type::RegType)
            || matches!(self, Type::RegNamespace | Type::RegProc | Type::RegRole)
    }

    /// Whether only expressions, and no column of a table or view, can have this type.
    pub fn is_pseudo(self) -> bool {
        matches!(self.element().unwrap_or(self), Type::Unknown | Type::Void | Type::Record(_))
    }

    /// Whether values can be tested for equality and sorted.
    pub fn is_comparable(self) -> bool {
        match self {
            Type::Json | Type::Void => false,
            Type::Array(element) => element.is_comparable(),
            Type::Record(record) => record.is_comparable,
            _ => true,
        }
    }

    /// Whether values are [`crate::Value::Text`].
    pub fn is_held_as_text(self) -> bool {
        self.is_text()
            || matches!(self, Type::Unknown | Type::Name | Type::Char | Type::Json | Type::Void)
    }

    /// Whether every type casts to and from this one, through its text form.
    pub fn is_string(self) -> bool {
        matches!(self, Type::Text | Type::Varchar | Type::Bpchar | Type::Name)
    }

    pub fn is_integer(self) -> bool {
        matches!(self, Type::Int2 | Type::Int4 | Type::Int8)
    }

    pub fn is_number(self) -> bool {
        self.is_integer() || matches!(self, Type::Float4 | Type::Float8 | Type::Numeric)
    }

    pub fn is_text(self) -> bool {
        matches!(self, Type::Text | Type::Varchar)
    }

    pub fn category(self) -> Category {
        match self {
            Type::Array(Type::Record(_)) => Category::Pseudo,
            Type::Array(_) => Category::Array,
            _ => self.entry().category,
        }
    }

    /// `pg_type.typispreferred`: whether the type wins ties within its category.
    pub fn is_preferred(self) -> bool {
        self.element().is_none() && self.entry().preferred
    }

    /// Whether two values can be equal yet print differently, as `1.0` and `1.00` do.
    pub fn has_equal_forms(self) -> bool {
        match self.element().unwrap_or(self) {
            Type::Float4 | Type::Float8 | Type::Numeric | Type::Interval => true,
            Type::Bpchar | Type::Jsonb => true,
            Type::Record(record) => record.has_equal_forms,
            _ => false,
        }
    }

    /// Whether an integer is within the range of this integer type.
    pub(crate) fn holds(self, integer: i64) -> bool {
        match self {
            Type::Int2 => i16::try_from(integer).is_ok(),
            Type::Int4 => i32::try_from(integer).is_ok(),
            Type::Oid => i32::try_from(integer).is_ok() || u32::try_from(integer).is_ok(),
            _ => true,
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Type::Array(element) => write!(formatter, "{element}[]"),
            _ => formatter.write_str(self.entry().spellings[0]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_type_is_found_by_its_oid_and_name() {
        for entry in TYPES.iter().filter(|entry| !entry.ty.is_pseudo()) {
            for ty in [entry.ty, entry.ty.array().unwrap()] {
                assert_eq!(Type::from_oid(ty.oid()), Some(ty));
                assert_eq!(Type::from_name(ty.internal_name()), Some(ty));
            }
            assert_eq!(Type::from_name(&entry.ty.to_string()), Some(entry.ty));
        }
        assert_eq!(Type::from_oid(0), None);
    }
}
