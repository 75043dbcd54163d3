//! The relational operators, on DataFusion's physical plans.
//!
//! Plans are built directly, with one partition, and polled on the session's own thread.
//! Values cross in five Arrow types that order as the values do, and every expression is
//! evaluated by our own code, so none of DataFusion's coercions or functions can change a result.

mod accumulator;
mod aggregate;
mod arrays;
mod bridge;
mod expr;
mod operators;
mod window;

pub(crate) use aggregate::aggregate;
pub(crate) use arrays::{ArrayMaker, batch_of, to_batch};
pub(crate) use bridge::{feed, read};
pub(crate) use operators::{filter, join, project, sort};
pub(crate) use window::window;
