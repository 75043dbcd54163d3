//! SQL operators, scalar functions, aggregates and set-returning functions.
//!
//! ```text
//! name + argument types --overload--> Function --call--> Value
//! ```
//!
//! Each topic module registers its overloads once. The binder resolves a call to one of them and
//! casts the arguments to its parameters, so a body may rely on the variants of its values.

mod aggregate;
mod array;
mod call;
mod datetime;
mod json;
mod key_words;
mod lacking;
mod limit;
mod number;
mod overload;
mod parameter;
mod regexp;
mod scalar;
mod set;
mod signature;
mod size;
mod system;
#[cfg(test)]
mod tests;
mod text;

pub use aggregate::{Accumulator, Aggregate, is_aggregate, resolve_aggregate};
pub use key_words::{KeyWord, KeyWordClass, key_word};
pub use lacking::is_builtin;
pub use scalar::{Function, Volatility, resolve_function, resolve_operator};
pub use set::{SetFunction, is_set_function, resolve_set_function};
pub use signature::{Signature, signatures};
pub use text::quote_identifier;
