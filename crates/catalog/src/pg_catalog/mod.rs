//! The tables of `pg_catalog`, with PostgreSQL 15's columns and OIDs.
//!
//! Where Graphite lacks a column's type, `xid` is `oid`, and `aclitem`, `inet`, `pg_lsn`,
//! `anyarray` and `pg_node_tree` are text. An expression tree is the expression's SQL.

pub(crate) mod comments;
mod dependencies;
mod empty;
pub(crate) mod procedures;
mod relations;
pub(crate) mod server;
mod sessions;
mod types;

use crate::SystemTable;

pub(crate) const GROUPS: [&[SystemTable]; 8] = [
    relations::TABLES,
    types::TABLES,
    procedures::TABLES,
    comments::TABLES,
    dependencies::TABLES,
    server::TABLES,
    sessions::TABLES,
    empty::TABLES,
];

// The OIDs of catalogs, by which others say what kind of object they mean.
pub(crate) const PG_CLASS: u32 = 1259;
pub(crate) const PG_DATABASE: u32 = 1262;
const PG_ATTRDEF: u32 = 2604;
const PG_CONSTRAINT: u32 = 2606;
const PG_NAMESPACE: u32 = 2615;
const PG_REWRITE: u32 = 2618;

// The access methods.
const HEAP: u32 = 2;
const BTREE: u32 = 403;
const HASH: u32 = 405;
