//! Types, collations, access methods and operator classes.

use std::collections::BTreeMap;

use super::{BTREE, HASH, HEAP};
use crate::names::{PG_CATALOG, ROLE};
use crate::types::{C_COLLATION, DEFAULT_COLLATION, OPERATOR_CLASSES, POSIX_COLLATION, TYPES};

const COLLATIONS: [(u32, &str); 3] =
    [(DEFAULT_COLLATION, "default"), (C_COLLATION, "C"), (POSIX_COLLATION, "POSIX")];

fn families() -> BTreeMap<u32, &'static str> {
    let name = |family, class| match family {
        434 => "datetime_ops",
        1970 => "float_ops",
        1976 => "integer_ops",
        1994 => "text_ops",
        _ => class,
    };
    OPERATOR_CLASSES.iter().map(|&(_, class, family, _)| (family, name(family, class))).collect()
}

tables! { "pg_catalog", scope;
    pg_type 1247 (t in TYPES.iter()) {
        oid Oid = t.oid, typname Name = t.name, typnamespace Oid = PG_CATALOG, typowner Oid = ROLE,
        typlen Int2 = t.length, typbyval Bool = t.by_value(),
        typtype Char = if t.pseudo { "p" } else { "b" }, typcategory Char = t.category,
        typispreferred Bool = t.preferred, typisdefined Bool = true, typdelim Char = ",",
        typrelid Oid = 0, typsubscript RegProc = 0, typelem Oid = t.element, typarray Oid = t.array,
        typinput RegProc = t.io[0], typoutput RegProc = t.io[1], typreceive RegProc = t.io[2],
        typsend RegProc = t.io[3], typmodin RegProc = 0, typmodout RegProc = 0,
        typanalyze RegProc = 0, typalign Char = t.alignment, typstorage Char = t.storage,
        typnotnull Bool = false, typbasetype Oid = 0, typtypmod Int4 = -1, typndims Int4 = 0,
        typcollation Oid = t.collation, typdefaultbin Text, typdefault Text, typacl [Text],
    }
    pg_collation 3456 ((oid, name) in COLLATIONS) {
        oid Oid = oid, collname Name = name, collnamespace Oid = PG_CATALOG, collowner Oid = ROLE,
        collprovider Char = if oid == DEFAULT_COLLATION { "d" } else { "c" },
        collisdeterministic Bool = true, collencoding Int4 = -1,
        collcollate Text = (oid != DEFAULT_COLLATION).then_some(name),
        collctype Text = (oid != DEFAULT_COLLATION).then_some(name),
        colliculocale Text, collversion Text,
    }
    pg_am 2601 ((oid, name) in [(HEAP, "heap"), (BTREE, "btree"), (HASH, "hash")]) {
        oid Oid = oid, amname Name = name, amhandler RegProc = 0,
        amtype Char = if oid == HEAP { "t" } else { "i" },
    }
    pg_opclass 2616 ((oid, name, family, input) in OPERATOR_CLASSES) {
        oid Oid = oid, opcmethod Oid = BTREE, opcname Name = name, opcnamespace Oid = PG_CATALOG,
        opcowner Oid = ROLE, opcfamily Oid = family, opcintype Oid = input, opcdefault Bool = true,
        opckeytype Oid = 0,
    }
    pg_opfamily 2753 ((oid, name) in families()) {
        oid Oid = oid, opfmethod Oid = BTREE, opfname Name = name, opfnamespace Oid = PG_CATALOG,
        opfowner Oid = ROLE,
    }
}
