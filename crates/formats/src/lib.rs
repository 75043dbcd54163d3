//! COPY's text, CSV and binary formats, as PostgreSQL 15 reads and writes them.
//!
//! ```text
//! bytes, split anywhere -> Splitter -> Chunk -> CopyFormat::read -> fields
//!                          (one thread)         (any number of threads)
//! ```
//!
//! The [`Splitter`] only finds where records end, which is cheap. Decoding, unescaping and
//! nearly every error belong to [`CopyFormat::read`], which runs on many chunks at once.
//! Binary data takes the same path, through a [`BinarySplitter`] and [`BinaryChunk::read`].

mod binary;
mod encoding;
mod options;
#[cfg(test)]
mod properties;
mod reader;
mod record;
mod splitter;
#[cfg(test)]
mod tests;
mod writer;

pub use binary::{BINARY_HEADER, BINARY_TRAILER, BinaryChunk, BinarySplitter, write_binary_row};
pub use options::{CopyDirection, CopyFormat, OptionValue};
pub use splitter::{Chunk, Splitter};
