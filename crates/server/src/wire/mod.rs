//! PostgreSQL's wire protocol, version 3.0, over a blocking socket.
//!
//! ```text
//! Socket ─ Transport (TLS or not) ─┬─▶ Inbox ─▶ Fields ─▶ Parse, Bind, ...
//!                                  └─◀ Outbox
//! ```
//!
//! A [`Channel`] holds them all, and decides how long to wait for the client.

mod channel;
mod fields;
mod inbox;
mod outbox;
pub mod request;
mod socket;
mod transport;

pub use channel::Channel;
pub use fields::Fields;
pub use outbox::Outbox;
pub use request::Request;
pub use socket::{Socket, connection_lost};
pub use transport::Transport;
