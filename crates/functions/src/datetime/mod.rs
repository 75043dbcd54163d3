//! Operators and functions on dates, times, timestamps and intervals.

mod arithmetic;
mod civil;
mod construct;
mod extract;
pub(crate) mod interval;
mod template;
mod time;
mod truncate;
mod unit;
mod zone;

pub(crate) use arithmetic::shift;
pub(crate) use interval::span;
pub(crate) use zone::zone_of;

use crate::scalar::Registry;

pub(crate) fn register(registry: &mut Registry) {
    arithmetic::register(registry);
    construct::register(registry);
    extract::register(registry);
    interval::register(registry);
    template::register(registry);
    time::register(registry);
    truncate::register(registry);
    zone::register(registry);
}
