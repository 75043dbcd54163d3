//! A system table: its columns, each declared beside the expression that fills it.

use std::collections::HashMap;
use std::fmt;
use std::ops::Deref;
use std::sync::LazyLock;

use graphite_storage::catalog::ObjectId;
use graphite_types::{Result, SqlState, Type, Value};

use crate::names::Names;
use crate::{Host, dump, information_schema, inspect, pg_catalog};

pub struct SystemTable {
    pub schema: &'static str,
    pub name: &'static str,
    pub oid: u32,
    pub columns: &'static [(&'static str, Type)],
    pub(crate) compute: fn(&Scope) -> Result<Vec<Vec<Value>>>,
}

impl SystemTable {
    pub fn rows(&self, host: &dyn Host) -> Result<Vec<Vec<Value>>> {
        (self.compute)(&Scope::new(host))
    }
}

impl fmt::Debug for SystemTable {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}.{}", self.schema, self.name)
    }
}

pub(crate) fn all() -> impl Iterator<Item = &'static SystemTable> {
    pg_catalog::GROUPS
        .into_iter()
        .chain([information_schema::TABLES, inspect::TABLES, dump::TABLES])
        .flatten()
}

pub fn table(schema: &str, name: &str) -> Option<&'static SystemTable> {
    static BY_NAME: LazyLock<HashMap<(&str, &str), &SystemTable>> =
        LazyLock::new(|| all().map(|table| ((table.schema, table.name), table)).collect());
    BY_NAME.get(&(schema, name)).copied()
}

/// What a table or function is computed from.
pub(crate) struct Scope<'a> {
    pub host: &'a dyn Host,
    names: Names,
}

impl<'a> Scope<'a> {
    pub fn new(host: &'a dyn Host) -> Self {
        let (catalog, search_path) = (host.catalog(), host.search_path());
        Self { host, names: Names { catalog, search_path, database: host.database().name.into() } }
    }

    /// A view's query, as `pg_get_viewdef` frames it. `None` for any other relation.
    pub fn view_query(&self, oid: u32) -> Result<Option<String>> {
        let view = self.catalog.get(ObjectId(oid)).filter(|object| object.as_view().is_some());
        view.map(|view| Ok(format!(" {};", self.host.view_text(view)?.trim()))).transpose()
    }

    /// The same for a list of views, which one that cannot be shown must not make unreadable.
    pub fn listed_view_query(&self, oid: u32) -> Result<Option<String>> {
        match self.view_query(oid) {
            Err(error) if error.state == SqlState::FeatureNotSupported => Ok(None),
            other => other,
        }
    }
}

impl Deref for Scope<'_> {
    type Target = Names;

    fn deref(&self) -> &Names {
        &self.names
    }
}

/// Declares `TABLES`. A table is `name oid (row in rows) { column Type = value, ... }`, where
/// `[Type]` is an array and a column without a value is NULL.
macro_rules! tables {
    ($schema:literal, $scope:ident; $($name:ident $oid:literal ($row:pat in $rows:expr) {
        $($column:ident $ty:tt $(= $value:expr)?),* $(,)?
    })*) => {
        pub(crate) const TABLES: &[$crate::SystemTable] = &[$($crate::SystemTable {
            schema: $schema,
            name: stringify!($name),
            oid: $oid,
            columns: &[$((stringify!($column), column_type!($ty))),*],
            compute: |$scope| {
                let _ = $scope;
                let mut rows = Vec::new();
                for $row in $rows {
                    rows.push(vec![$(cell!($($value)?)),*]);
                }
                Ok(rows)
            },
        }),*];
    };
}

macro_rules! column_type {
    ([$element:ident]) => {
        graphite_types::Type::Array(&graphite_types::Type::$element)
    };
    ($scalar:ident) => {
        graphite_types::Type::$scalar
    };
}

macro_rules! cell {
    () => {
        graphite_types::Value::Null
    };
    ($value:expr) => {
        $crate::system_table::Cell::value($value)
    };
}

/// What can fill a column.
pub(crate) trait Cell {
    fn value(self) -> Value;
}

macro_rules! cells {
    ($($ty:ty: $content:ident => $value:expr;)*) => {$(
        impl Cell for $ty {
            fn value(self) -> Value {
                let $content = self;
                $value
            }
        }
    )*};
}

cells! {
    Value: value => value;
    bool: truth => Value::Bool(truth);
    i16: number => Value::Int(number.into());
    i32: number => Value::Int(number.into());
    u32: number => Value::Int(number.into());
    i64: number => Value::Int(number);
    usize: number => Value::Int(number as i64);
    f32: number => Value::Float(number.into());
    &str: text => Value::text(text);
    &String: text => Value::text(text.as_str());
    String: text => Value::text(text);
    ObjectId: id => Value::Int(id.0.into());
    Type: ty => Value::Int(ty.oid().into());
}

impl<T: Cell> Cell for Option<T> {
    fn value(self) -> Value {
        self.map_or(Value::Null, T::value)
    }
}

impl<T: Cell> Cell for Vec<T> {
    fn value(self) -> Value {
        Value::Array(self.into_iter().map(T::value).collect())
    }
}

pub(crate) fn array<T: Cell>(elements: impl IntoIterator<Item = T>) -> Value {
    Value::Array(elements.into_iter().map(T::value).collect())
}
