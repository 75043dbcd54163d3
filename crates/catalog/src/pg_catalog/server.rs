//! What all databases share: their list, the one role and the one tablespace.

use crate::names::{ROLE, ROLE_NAME};

pub(crate) const TABLESPACE: u32 = 1663;
pub(crate) const TABLESPACE_NAME: &str = "pg_default";
/// PostgreSQL's number for the encoding.
const UTF8: i64 = 6;

tables! { "pg_catalog", scope;
    pg_database 1262 (d in scope.host.databases()) {
        oid Oid = d.oid, datname Name = d.name, datdba Oid = ROLE, encoding Int4 = UTF8,
        datlocprovider Char = "c", datistemplate Bool = false, datallowconn Bool = true,
        datconnlimit Int4 = -1, datfrozenxid Oid = 0, datminmxid Oid = 0,
        dattablespace Oid = TABLESPACE, datcollate Text = "C", datctype Text = "C.UTF-8",
        daticulocale Text, datcollversion Text, datacl [Text],
    }
    pg_tablespace 1213 (() in [()]) {
        oid Oid = TABLESPACE, spcname Name = TABLESPACE_NAME, spcowner Oid = ROLE, spcacl [Text],
        spcoptions [Text],
    }
    pg_authid 1260 (() in [()]) {
        oid Oid = ROLE, rolname Name = ROLE_NAME, rolsuper Bool = true, rolinherit Bool = true,
        rolcreaterole Bool = true, rolcreatedb Bool = true, rolcanlogin Bool = true,
        rolreplication Bool = false, rolbypassrls Bool = true, rolconnlimit Int4 = -1,
        rolpassword Text, rolvaliduntil TimestampTz,
    }
    pg_roles 12000 (() in [()]) {
        rolname Name = ROLE_NAME, rolsuper Bool = true, rolinherit Bool = true,
        rolcreaterole Bool = true, rolcreatedb Bool = true, rolcanlogin Bool = true,
        rolreplication Bool = false, rolconnlimit Int4 = -1, rolpassword Text = "********",
        rolvaliduntil TimestampTz, rolbypassrls Bool = true, rolconfig [Text], oid Oid = ROLE,
    }
    pg_user 12014 (() in [()]) {
        usename Name = ROLE_NAME, usesysid Oid = ROLE, usecreatedb Bool = true,
        usesuper Bool = true, userepl Bool = false, usebypassrls Bool = true,
        passwd Text = "********", valuntil TimestampTz, useconfig [Text],
    }
}
