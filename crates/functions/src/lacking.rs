//! PostgreSQL's built-ins that Graphite lacks, so that they are refused by name and not denied.

use std::collections::HashSet;
use std::sync::LazyLock;

use crate::parameter::*;
use crate::scalar::Registry;

/// The file is `SELECT DISTINCT proname FROM pg_proc` in a new database of PostgreSQL 15.
static BUILTINS: LazyLock<HashSet<&str>> =
    LazyLock::new(|| include_str!("builtin_names.txt").split_ascii_whitespace().collect());

/// Whether PostgreSQL has a function of this name.
pub fn is_builtin(name: &str) -> bool {
    BUILTINS.contains(name)
}

/// Registers the missing overloads of names that exist, lest a call be denied or resolve to a
/// different one.
pub(crate) fn register(registry: &mut Registry) {
    registry.refuse("substring", &[TEXT; 3]);
    registry.refuse("current_time", &[]);
    registry.refuse("current_time", &[INT4]);
    registry.refuse("timezone", &[TEXT, TIME]);
    registry.refuse("timezone", &[INTERVAL, TIME]);
    registry.refuse("like_escape", &[BYTEA; 2]);
    registry.refuse("@@", &[TEXT; 2]);
    registry.refuse("array_fill", &[Parameter::Element, INT4_ARRAY, INT4_ARRAY]);
}
