//! The SQL types, and the one table of what PostgreSQL's catalog says about each.

use std::fmt;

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
    Date,
    Timestamp,
    TimestampTz,
    Interval,
    Uuid,
    Bytea,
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
    ($($ty:ident $oid:literal $array_oid:literal $length:literal $category:ident
       $preferred:literal $name:literal [$($spelling:literal),+];)*) => {
        [$(Entry {
            ty: Type::$ty,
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

static TYPES: [Entry; 16] = entries! {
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
};

impl Type {
    /// An array shares the entry of its element.
    fn entry(self) -> &'static Entry {
        match self {
            Type::Array(element) => element.entry(),
            _ => TYPES.iter().find(|entry| entry.ty == self).expect("every type has an entry"),
        }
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
    /// Nothing can be declared [`Type::Unknown`], so it is never found.
    pub fn from_name(name: &str) -> Option<Type> {
        TYPES.iter().filter(|entry| entry.ty != Type::Unknown).find_map(|entry| {
            if entry.name == name || entry.spellings.contains(&name) {
                Some(entry.ty)
            } else {
                (entry.array_name == name).then_some(Type::Array(&entry.ty))
            }
        })
    }

    /// The type of an array of this type, if there is one.
    pub fn array(self) -> Option<Type> {
        match self {
            Type::Unknown | Type::Array(_) => None,
            _ => Some(Type::Array(&self.entry().ty)),
        }
    }

    pub fn element(self) -> Option<Type> {
        match self {
            Type::Array(element) => Some(*element),
            _ => None,
        }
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
        let scalar = self.element().unwrap_or(self);
        matches!(scalar, Type::Float4 | Type::Float8 | Type::Numeric | Type::Interval)
    }

    /// Whether an integer is within the range of this integer type.
    pub(crate) fn holds(self, integer: i64) -> bool {
        match self {
            Type::Int2 => i16::try_from(integer).is_ok(),
            Type::Int4 => i32::try_from(integer).is_ok(),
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
        for entry in &TYPES[1..] {
            for ty in [entry.ty, entry.ty.array().unwrap()] {
                assert_eq!(Type::from_oid(ty.oid()), Some(ty));
                assert_eq!(Type::from_name(ty.internal_name()), Some(ty));
            }
            assert_eq!(Type::from_name(&entry.ty.to_string()), Some(entry.ty));
        }
        assert_eq!(Type::from_oid(0), None);
    }
}
