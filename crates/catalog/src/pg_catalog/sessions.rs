//! The sessions, and this session's settings, prepared statements and cursors.

use graphite_types::Value;

use crate::SettingRow;
use crate::names::{ROLE, ROLE_NAME};

const DURATIONS: &[(&str, i64)] =
    &[("ms", 1), ("s", 1000), ("min", 60_000), ("h", 3_600_000), ("d", 86_400_000)];
const SIZES: &[(&str, i64)] = &[("kB", 1), ("MB", 1 << 10), ("GB", 1 << 20), ("TB", 1 << 30)];

/// The units that a setting is written in. `pg_settings` counts in the first.
fn units(setting: &SettingRow) -> &'static [(&'static str, i64)] {
    if setting.name.ends_with("_timeout") {
        DURATIONS
    } else if scaled(&setting.default, SIZES).is_some() {
        SIZES
    } else {
        &[]
    }
}

fn scaled(text: &str, units: &[(&str, i64)]) -> Option<i64> {
    units.iter().find_map(|(unit, size)| {
        text.strip_suffix(*unit)?.trim().parse::<i64>().ok()?.checked_mul(*size)
    })
}

fn without_unit(text: &str, setting: &SettingRow) -> String {
    scaled(text, units(setting)).map_or_else(|| text.to_owned(), |number| number.to_string())
}

fn kind(setting: &SettingRow) -> &'static str {
    match without_unit(&setting.default, setting).as_str() {
        "on" | "off" => "bool",
        text if text.parse::<i64>().is_ok() => "integer",
        _ => "string",
    }
}

tables! { "pg_catalog", scope;
    pg_settings 12104 (s in scope.host.settings()) {
        name Text = &s.name, setting Text = without_unit(&s.value, &s),
        unit Text = units(&s).first().map(|unit| unit.0), category Text,
        short_desc Text = s.description, extra_desc Text,
        context Text = if s.changeable { "user" } else { "internal" }, vartype Text = kind(&s),
        source Text = if s.value == s.default { "default" } else { "session" },
        min_val Text, max_val Text, enumvals [Text], boot_val Text = without_unit(&s.default, &s),
        reset_val Text = without_unit(&s.default, &s), sourcefile Text, sourceline Int4,
        pending_restart Bool = false,
    }
    pg_stat_activity 12222 (a in scope.host.activity()) {
        datid Oid = a.database.oid, datname Name = &a.database.name, pid Int4 = a.pid,
        leader_pid Int4, usesysid Oid = ROLE, usename Name = ROLE_NAME,
        application_name Text = &a.application_name,
        client_addr Text = a.client.map(|client| client.ip().to_string()), client_hostname Text,
        client_port Int4 = a.client.map_or(-1, |client| i32::from(client.port())),
        backend_start TimestampTz = Value::Timestamp(a.backend_start),
        xact_start TimestampTz = a.transaction_start.map(Value::Timestamp),
        query_start TimestampTz = a.query_start.map(Value::Timestamp),
        state_change TimestampTz = Value::Timestamp(a.state_change),
        wait_event_type Text =
            if a.waiting { Some("Lock") } else { (a.state != "active").then_some("Client") },
        wait_event Text =
            if a.waiting { Some("transactionid") } else { (a.state != "active").then_some("ClientRead") },
        state Text = a.state, backend_xid Oid, backend_xmin Oid, query_id Int8,
        query Text = a.query, backend_type Text = "client backend",
    }
    pg_prepared_statements 12095 (p in scope.host.prepared_statements()) {
        name Text = p.name, statement Text = p.text,
        prepare_time TimestampTz = Value::Timestamp(p.prepared_at),
        parameter_types [RegType] = p.parameters, from_sql Bool = p.from_sql,
        generic_plans Int8, custom_plans Int8,
    }
    pg_cursors 12077 (c in scope.host.cursors()) {
        name Text = c.name, statement Text = c.text, is_holdable Bool = c.holdable,
        is_binary Bool = c.binary, is_scrollable Bool = false,
        creation_time TimestampTz = Value::Timestamp(c.created_at),
    }
}
