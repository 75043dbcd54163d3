//! Moving data in and out of a running server: `graphite import`, `export` and `dump`.
//!
//! Each is an ordinary client. Rows travel in COPY's text format, so memory does not grow with them.

mod connection;
mod copy_text;
pub mod dump;
pub mod export;
pub mod import;
mod names;

pub use connection::Address;
