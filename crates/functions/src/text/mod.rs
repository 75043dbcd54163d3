//! Operators and functions on `text` and `bytea`.

mod binary;
mod bits;
mod case;
mod edit;
mod encoding;
mod format;
mod like;
mod search;
mod unquote;

pub use format::quote_identifier;
pub(crate) use like::escape_character;
pub(crate) use search::split;

use crate::scalar::Registry;

pub(crate) fn register(registry: &mut Registry) {
    binary::register(registry);
    bits::register(registry);
    case::register(registry);
    edit::register(registry);
    encoding::register(registry);
    format::register(registry);
    like::register(registry);
    search::register(registry);
    unquote::register(registry);
}

/// Where the character after the first `count` starts, or the end of a shorter text.
pub(crate) fn byte_offset(text: &str, count: usize) -> usize {
    text.char_indices().nth(count).map_or(text.len(), |(offset, _)| offset)
}
