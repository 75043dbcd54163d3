//! The built-in functions and aggregates.

use std::sync::LazyLock;

use crate::functions::FUNCTIONS;
use crate::names::{PG_CATALOG, ROLE};
use crate::system_table::array;
use crate::types::TYPES;

/// Functions are numbered from here, past the OIDs that PostgreSQL gives its own.
const FIRST: u32 = 7000;
const INTERNAL_LANGUAGE: u32 = 12;

pub(crate) struct Procedure {
    pub oid: u32,
    pub name: String,
    pub kind: char,
    pub parameters: Vec<u32>,
    pub returns: u32,
    pub returns_set: bool,
}

/// Each name in `pg_proc`, some more than once.
pub fn function_names() -> impl Iterator<Item = &'static str> {
    PROCEDURES.iter().map(|procedure| procedure.name.as_str())
}

pub(crate) static PROCEDURES: LazyLock<Vec<Procedure>> = LazyLock::new(|| {
    let plain = |oid, name, parameters, returns| Procedure {
        oid,
        name,
        kind: 'f',
        parameters,
        returns,
        returns_set: false,
    };
    let mut all = Vec::new();
    // No query can call a type's I/O functions, but drivers know a type by their names.
    let (cstring, internal, bytea, any_array) = (2275, 2281, 17, 2277);
    for ty in TYPES.iter().filter(|ty| ty.io[0] != 0) {
        let value = if ty.io_prefix == "array_" { any_array } else { ty.oid };
        let forms = [
            ("in", cstring, value),
            ("out", value, cstring),
            ("recv", internal, value),
            ("send", value, bytea),
        ];
        for (oid, (suffix, from, to)) in ty.io.into_iter().zip(forms) {
            all.push(plain(oid, format!("{}{suffix}", ty.io_prefix), vec![from], to));
        }
    }
    all.sort_by_key(|procedure| procedure.oid);
    all.dedup_by_key(|procedure| procedure.oid);
    let mut oids = FIRST..;
    for (function, oid) in graphite_functions::signatures().into_iter().zip(&mut oids) {
        let (kind, returns_set) = (function.kind, function.returns_set);
        all.push(Procedure {
            kind,
            returns_set,
            ..plain(oid, function.name.to_owned(), function.parameters, function.returns)
        });
    }
    for (function, oid) in FUNCTIONS.iter().zip(oids) {
        let parameters = function.parameters.iter().map(|ty| ty.oid()).collect();
        all.push(plain(oid, function.name.to_owned(), parameters, function.returns.oid()));
    }
    all
});

pub(crate) fn procedure(oid: u32) -> Option<&'static Procedure> {
    PROCEDURES.binary_search_by_key(&oid, |procedure| procedure.oid).ok().map(|at| &PROCEDURES[at])
}

tables! { "pg_catalog", scope;
    pg_proc 1255 (p in PROCEDURES.iter()) {
        oid Oid = p.oid, proname Name = &p.name, pronamespace Oid = PG_CATALOG, proowner Oid = ROLE,
        prolang Oid = INTERNAL_LANGUAGE, procost Float4 = 1_f32,
        prorows Float4 = if p.returns_set { 1000_f32 } else { 0_f32 }, provariadic Oid = 0,
        prosupport RegProc = 0, prokind Char = p.kind.to_string(), prosecdef Bool = false,
        proleakproof Bool = false, proisstrict Bool, proretset Bool = p.returns_set,
        provolatile Char, proparallel Char, pronargs Int2 = p.parameters.len(),
        pronargdefaults Int2 = 0, prorettype Oid = p.returns,
        proargtypes OidVector = array(p.parameters.iter().copied()), proallargtypes [Oid],
        proargmodes [Char], proargnames [Text], proargdefaults Text, protrftypes [Oid],
        prosrc Text = &p.name, probin Text, prosqlbody Text, proconfig [Text], proacl [Text],
    }
    pg_language 2612 (() in [()]) {
        oid Oid = INTERNAL_LANGUAGE, lanname Name = "internal", lanowner Oid = ROLE,
        lanispl Bool = false, lanpltrusted Bool = false, lanplcallfoid Oid = 0, laninline Oid = 0,
        lanvalidator Oid = 0, lanacl [Text],
    }
}
