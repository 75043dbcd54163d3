//! `pg_catalog`, `information_schema` and the `graphite` views, computed from the live catalog.
//!
//! ```text
//! storage's Catalog --Names--> Relation, Attribute, Index, Constraint --+--> SystemTable rows
//!                                                                       +--> CatalogFunction
//! ```
//!
//! Nothing is stored here, so the catalogs cannot disagree with the definitions. An object's OID
//! is its `ObjectId`. This crate knows no SQL statement: the engine reads its tables like any other.

#[macro_use]
mod system_table;

mod constraint;
mod dump;
mod expression;
mod functions;
mod graph_tables;
mod host;
mod information_schema;
mod inspect;
mod names;
mod pg_catalog;
mod relation;
mod types;

pub use functions::{CatalogFunction, resolve_function};
pub use host::{ActivityRow, CursorRow, DatabaseRow, Host, PreparedRow, SettingRow};
pub use names::{is_system_schema, names, system_schema};
pub use pg_catalog::procedures::function_names;
pub use system_table::{SystemTable, table};
