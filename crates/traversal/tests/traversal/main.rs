//! Every operator and controller, held against a plain breadth-first search.

mod changing_graphs;
mod filter;
mod graphs;
mod query;
mod random_graphs;
#[path = "../../../storage/tests/storage/statements.rs"]
mod statements;
