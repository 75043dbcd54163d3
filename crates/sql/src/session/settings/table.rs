//! Every setting that has an effect: its name, its default, the values that it takes and what it is for.

use Valid::*;

use super::hints::HINTS;

/// The PostgreSQL release whose behaviour Graphite follows.
pub(super) const SERVER_VERSION: &str = "15.0";

pub(super) enum Valid {
    Fixed,
    Boolean,
    OneOf(&'static [&'static str]),
    /// Other values are PostgreSQL's too, and would change results. Case and punctuation are ignored.
    OnlyLike(&'static [&'static str]),
    Milliseconds,
    /// Checked where it is applied, or a hint that changes no result.
    Any,
}

pub(super) struct Setting {
    pub name: &'static str,
    pub default: &'static str,
    pub valid: Valid,
    pub description: &'static str,
}

/// Clients are told of changes to these.
pub(super) const REPORTED: [&str; 13] = [
    "application_name",
    "client_encoding",
    "DateStyle",
    "default_transaction_read_only",
    "in_hot_standby",
    "integer_datetimes",
    "IntervalStyle",
    "is_superuser",
    "server_encoding",
    "server_version",
    "session_authorization",
    "standard_conforming_strings",
    "TimeZone",
];

const C_LOCALES: &[&str] = &["c", "posix", "cutf8"];
const LEVELS: Valid =
    OneOf(&["read uncommitted", "read committed", "repeatable read", "serializable"]);
const MESSAGES: Valid =
    OneOf(&["debug5", "debug4", "debug3", "debug2", "debug1", "log", "notice", "warning", "error"]);

macro_rules! settings {
    ($($name:literal = $default:expr, $valid:expr, $description:expr;)*) => {
        const SETTINGS: &[Setting] = &[$(
            Setting { name: $name, default: $default, valid: $valid, description: $description }
        ),*];
    };
}

settings! {
    "application_name" = "", Any, "The client's name, for pg_stat_activity.";
    "array_nulls" = "on", OnlyLike(&["on", "true"]), "NULL in an array's text is no value.";
    "authentication_timeout" = "", Fixed, "How long a login may take.";
    "backslash_quote" = "safe_encoding", OnlyLike(&["safeencoding", "on"]), "An escape string may hold \\'.";
    "bytea_output" = "hex", OnlyLike(&["hex"]), "How bytea is printed.";
    "client_encoding" = "UTF8", OnlyLike(&["utf8", "unicode", "sqlascii"]), "The client's encoding.";
    "client_min_messages" = "notice", MESSAGES, "The least severe notice that is sent.";
    "DateStyle" = "ISO, MDY", OnlyLike(&["iso", "isomdy", "mdy", "isous"]), "How dates are written.";
    "default_transaction_isolation" = "read committed", LEVELS, "The isolation of new transactions.";
    "default_transaction_read_only" = "off", Boolean, "Whether new transactions are read-only.";
    "default_with_oids" = "off", OnlyLike(&["off", "false"]), "Tables have no OID column.";
    "extra_float_digits" = "1", Any, "Above zero, floats print exactly.";
    "graphite.direct_path" = "on", Boolean, "Whether expressions use kernels, and repeated queries reuse their plans.";
    "graphite.max_json_depth" = "", Fixed, "How deeply JSON may nest.";
    "graphite.max_message_size" = "", Fixed, "The largest message that a client may send.";
    "graphite.max_sql_depth" = "", Fixed, "How deeply expressions, joins and queries may nest.";
    "graphite.operator" = "auto", OneOf(&["auto", "ls", "fi"]), "Forces a traversal operator.";
    "graphite.query_memory" = "", Fixed, "The memory for all running queries together.";
    "idle_in_transaction_session_timeout" = "0", Milliseconds, "Ends a session that idles in a transaction.";
    "idle_session_timeout" = "0", Milliseconds, "Ends a session that idles outside a transaction.";
    "in_hot_standby" = "off", Fixed, "The server is never a standby.";
    "integer_datetimes" = "on", Fixed, "Times are whole microseconds.";
    "IntervalStyle" = "postgres", OnlyLike(&["postgres"]), "How intervals are written.";
    "is_superuser" = "on", Fixed, "The one user may do everything.";
    "lc_collate" = "C", Fixed, "Text sorts by code point.";
    "lc_ctype" = "C.UTF-8", Fixed, "Case and character classes follow Unicode.";
    "lc_numeric" = "C", OnlyLike(C_LOCALES), "How to_char writes numbers.";
    "lc_time" = "C", OnlyLike(C_LOCALES), "How to_char names days and months.";
    "lock_timeout" = "0", Milliseconds, "Ends a longer wait for a lock.";
    "max_connections" = "", Fixed, "The most sessions at once.";
    "max_identifier_length" = "63", Fixed, "Longer names are cut.";
    "max_index_keys" = "32", Fixed, "The most columns in an index.";
    "quote_all_identifiers" = "off", OnlyLike(&["off", "false"]), "Names are quoted only if they must be.";
    "role" = "none", OnlyLike(&["none"]), "There is one role.";
    "search_path" = "\"$user\", public", Any, "The schemas that names are looked up in.";
    "server_encoding" = "UTF8", Fixed, "How text is stored.";
    "server_version" = SERVER_VERSION, Fixed, "The PostgreSQL release that Graphite follows.";
    "server_version_num" = "150000", Fixed, "The same, as a number.";
    "session_authorization" = crate::DEFAULT_NAME, Fixed, "The one user.";
    "session_replication_role" = "origin", OnlyLike(&["origin"]), "Foreign keys are always enforced.";
    "standard_conforming_strings" = "on", OnlyLike(&["on", "true"]), "A backslash in a string is itself.";
    "statement_timeout" = "0", Milliseconds, "Ends a longer statement.";
    "synchronous_commit" = "on", OneOf(&["on", "off", "local", "remote_write", "remote_apply"]), "Whether a commit waits for the disk.";
    "TimeZone" = "UTC", Any, "The zone that times are read and shown in.";
    "transaction_isolation" = "", LEVELS, "The isolation of this transaction.";
    "transaction_read_only" = "", Boolean, "Whether this transaction is read-only.";
    "transform_null_equals" = "off", OnlyLike(&["off", "false"]), "Nothing equals NULL.";
}

pub(super) fn all() -> impl Iterator<Item = &'static Setting> {
    SETTINGS.iter().chain(HINTS)
}

pub(super) fn find(name: &str) -> Option<&'static Setting> {
    all().find(|setting| setting.name.eq_ignore_ascii_case(name))
}
