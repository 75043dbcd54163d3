//! Choosing how a query runs: [`query`] rewrites its plan, and the rest chooses between the LS and FI
//! operators of its traversals.
//!
//! [`cost`] prices one level under each. The [`Optimizer`] applies it to the real frontier
//! before every level, and [`forecast`] to an expected one, for plans and `EXPLAIN`.

mod choice;
mod cost;
mod crossing;
mod forecast;
mod growth;
pub mod query;
mod shape;
mod units;

pub use choice::{Optimizer, Policy};
pub use cost::{FilterEstimate, LevelLoad};
pub use crossing::forecast_crossing;
pub use forecast::{Forecast, Outlook};
pub use units::{MEASURED, Unit, UnitCosts};
