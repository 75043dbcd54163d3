//! SQL: from a statement's text to its rows.
//!
//! ```text
//! text ─ parse ─▶ syntax ─ bind ─▶ plan ─ optimize ─▶ plan ─ execute ─▶ rows
//! ```
//!
//! Names, types and every scalar operation are resolved here by PostgreSQL's rules.

mod bind;
mod client;
mod copy;
mod ddl;
mod engine;
mod error;
mod execute;
mod explain;
mod names;
mod parse;
mod query;
mod session;
mod write;

pub use client::{Client, Format, OutputColumn, Severity};
pub use engine::{
    DEFAULT_NAME, Engine, Limits, SESSION_STACK_BYTES, Status, check, parse_setting_bytes,
    parse_setting_duration,
};
pub use error::{catch_panic, check_interrupt};
pub use graphite_storage::cores::all as cores;
pub use graphite_storage::{
    INIT_MARKER, Interrupt, Metered, Vital, on_pooled_threads, panic_point,
};
pub use parse::{is_whole, statement_len};
pub use session::{Login, Session, TransactionStatus};
