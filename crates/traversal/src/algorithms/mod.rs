//! Whole-graph algorithms, as LDBC Graphalytics defines them.
//!
//! Each gives one result for each code of a [`Population`], of which only its members' mean
//! anything. No result depends on the number of threads.

mod clustering;
mod components;
mod labels;
mod pagerank;
mod population;

pub use clustering::clustering_coefficients;
pub use components::{strong_components, weak_components};
pub use labels::propagate_labels;
pub use pagerank::pagerank;
pub use population::Population;
