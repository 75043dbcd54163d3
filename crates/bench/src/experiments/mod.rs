//! One module for each subcommand.

pub mod calibrate;
mod filter_costs;
pub mod import;
pub mod levels;
pub mod load;
pub mod paper;
pub mod peers;
pub mod questions;
pub mod regret;
pub mod traversal;
pub mod writes;
