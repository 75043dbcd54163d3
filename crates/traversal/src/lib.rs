//! Breadth-first traversal on vertex codes.
//!
//! A [`Traversal`] goes level by level, and a [`Controller`] picks the operator for each:
//! level-synchronous (LS), which scans a column, or fragmented-incremental (FI), which reads
//! only the frontier's fragments. Both find the same vertices.

mod active;
pub mod algorithms;
mod controller;
mod crossing;
mod fi;
mod heading;
mod ls;
mod network;
mod operator;
pub mod paths;
mod profile;
mod scratch;
mod simd;
mod stepper;
mod tgi;
mod threads;
mod traversal;
mod vertex_filters;
mod visited;

pub use active::{EdgeFilter, FilterError};
pub use controller::{Controller, Costs, Scan, Situation, Step};
pub use heading::Heading;
pub use network::Network;
pub use operator::Reads;
pub use profile::{LevelProfile, Profile};
pub use simd::Kernel;
pub use stepper::Following;
pub use traversal::{Configuration, Traversal};
pub use vertex_filters::VertexFilters;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Storage(#[from] graphite_storage::Error),
    #[error(transparent)]
    Filter(#[from] FilterError),
}
