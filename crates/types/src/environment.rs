//! The settings and clocks of a connection that text forms, casts and functions depend on.

use std::fmt::Debug;
use std::sync::Arc;

use crate::{Result, TimeZone, Type, calendar};

/// The catalog, as far as the text forms of `regclass` and its like need it.
pub trait ObjectNames: Debug + Send + Sync {
    /// What a value of type `ty` prints as, if there is such an object.
    fn name(&self, ty: Type, oid: u32) -> Option<String>;
    /// The object that the text of a value of type `ty` names.
    fn oid(&self, ty: Type, name: &str) -> Result<u32>;
}

/// How a long function learns that its statement is to stop.
pub trait Watch: Debug + Send + Sync {
    fn check(&self) -> Result<()>;
}

/// Everything besides its arguments that can change the result of a cast or function.
#[derive(Clone, Debug)]
pub struct Environment {
    pub time_zone: TimeZone,
    /// The instant that `now` means.
    pub transaction_start: i64,
    pub statement_start: i64,
    /// Above zero, floats print with the fewest digits that read back exactly.
    pub extra_float_digits: i32,
    /// Without it, `regclass` and its like read and print only numbers.
    pub names: Option<Arc<dyn ObjectNames>>,
    /// How deeply the arrays and objects of a JSON value may nest.
    pub json_depth: usize,
    pub watch: Option<Arc<dyn Watch>>,
}

impl Environment {
    /// Fails if the statement has been cancelled or has run too long.
    pub fn check(&self) -> Result<()> {
        self.watch.as_ref().map_or(Ok(()), |watch| watch.check())
    }
}

impl Default for Environment {
    fn default() -> Self {
        let now = calendar::now();
        Self {
            time_zone: TimeZone::utc(),
            transaction_start: now,
            statement_start: now,
            extra_float_digits: 1,
            names: None,
            json_depth: 1000,
            watch: None,
        }
    }
}
