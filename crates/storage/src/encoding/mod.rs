//! How a main column is held: values in a dictionary, and a code for each row.
//!
//! ```text
//! rows      LHR  JFK  NULL  LHR
//! values    [JFK, LHR]            sorted; code 1 is the first, and code 0 is NULL
//! codes     2    1    0     2     bit-packed, or in runs
//! ```
//!
//! Every structure is a few numbers and byte buffers, so its bytes on disk are its bytes in
//! memory.

mod codes;
mod column;
mod packed;
mod values;

pub use codes::{CodeCursor, Codes};
pub use column::Column;
pub(crate) use packed::partition_point;
pub use packed::{Packed, PackedSlice};
pub use values::Values;
