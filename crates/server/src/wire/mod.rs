//! PostgreSQL's wire protocol, version 3.0, over a blocking socket.

mod channel;
mod outbox;
mod request;
mod socket;

pub use channel::Channel;
pub use outbox::Outbox;
pub use request::Request;
pub use socket::{Socket, connection_lost};
