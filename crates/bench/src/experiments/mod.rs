//! One module for each subcommand.

pub mod levels;
pub mod load;
pub mod traversal;
pub mod writes;
