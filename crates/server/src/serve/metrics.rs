//! What the server counts, and the log of slow statements.

use std::time::Duration;

use graphite_sql::{Session, Status};
use graphite_types::SqlState;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;

const BUCKET_SECONDS: [f64; 10] = [0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 1.0, 10.0, 100.0];

pub struct Metrics {
    slow_query_time: Option<Duration>,
    /// Kept only if something can read it, since all sessions would share its lock.
    query_seconds: Option<Histogram>,
    slow_queries: Counter,
    errors: Family<[(&'static str, &'static str); 1], Counter>,
    pub connections: Counter,
    pub logins: Counter,
}

impl Metrics {
    pub fn new(slow_query_time: Option<Duration>, is_served: bool) -> Self {
        let (slow_queries, errors, connections, logins) = Default::default();
        let query_seconds = is_served.then(|| Histogram::new(BUCKET_SECONDS));
        Self { slow_query_time, query_seconds, slow_queries, errors, connections, logins }
    }

    pub fn count_query(&self, time: Duration, session: &Session) {
        self.query_seconds.iter().for_each(|seconds| seconds.observe(time.as_secs_f64()));
        if self.slow_query_time.is_some_and(|least| time >= least) {
            self.slow_queries.inc();
            // As a field it is escaped, so no statement can forge a line.
            let (milliseconds, query) = (time.as_micros() as f64 / 1e3, session.last_statement());
            tracing::warn!(session = session.id(), milliseconds, query, "slow query");
        }
    }

    pub fn count_error(&self, state: SqlState) {
        self.errors.get_or_create(&[("sqlstate", state.code())]).inc();
    }

    /// In the OpenMetrics text format.
    pub fn render(&self, status: &Status) -> String {
        let mut registry = Registry::with_prefix("graphite");
        self.query_seconds.iter().for_each(|seconds| {
            registry.register("query_seconds", "Time to answer a query", seconds.clone())
        });
        registry.register(
            "slow_queries",
            "Queries that took slow_query_time or longer",
            self.slow_queries.clone(),
        );
        registry.register("errors", "Errors sent to sessions", self.errors.clone());
        registry.register("connections", "Connections accepted", self.connections.clone());
        registry.register("logins", "Sessions opened", self.logins.clone());
        let gauges = [
            ("sessions", "Open sessions", status.sessions as u64),
            (
                "active_sessions",
                "Sessions that are running a statement",
                status.active_sessions as u64,
            ),
            ("waiting_sessions", "Sessions that wait for a lock", status.waiting_sessions as u64),
            ("main_rows", "Row versions in the tables' mains", status.main_rows as u64),
            ("delta_rows", "Row versions that wait for a merge", status.delta_rows as u64),
            ("log_bytes", "Log that a restart would replay", status.log_bytes),
            (
                "writes_stopped",
                "1 if a disk failure has stopped writes",
                status.are_writes_stopped.into(),
            ),
        ];
        let memory = resident_bytes()
            .map(|bytes| ("resident_bytes", "Resident memory, mapped files included", bytes));
        for (name, help, value) in gauges.into_iter().chain(memory) {
            registry.register(name, help, ConstGauge::new(value as i64));
        }
        let mut text = String::new();
        encode(&mut text, &registry).expect("a string takes every write");
        text
    }
}

fn resident_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes =
        status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?.split_whitespace().next()?;
    Some(kibibytes.parse::<u64>().ok()? << 10)
}
