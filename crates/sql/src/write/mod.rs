//! Changing rows. INSERT, UPDATE, DELETE, COPY and cascades all go through one [`Changer`],
//! which enforces every constraint.

mod changer;
mod foreign_keys;
mod modify;
mod target;

pub(crate) use changer::Changer;
pub(crate) use foreign_keys::{Pending, check_reference};
pub(crate) use modify::modify;
pub(crate) use target::{Target, describe_key, is_key_column};
