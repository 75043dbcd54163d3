//! The bound on the size of one result, checked before the memory is taken.

use graphite_types::{Result, Value, bail};

const MAX_RESULT_BYTES: usize = 256 << 20;

pub(crate) fn check_bytes(bytes: usize) -> Result<()> {
    if bytes > MAX_RESULT_BYTES {
        bail!(ProgramLimitExceeded, "requested length too large");
    }
    Ok(())
}

pub(crate) fn check_elements(count: usize) -> Result<()> {
    const MAX_ELEMENTS: usize = MAX_RESULT_BYTES / size_of::<Value>();
    if count > MAX_ELEMENTS {
        bail!(ProgramLimitExceeded, "array size exceeds the maximum allowed ({MAX_ELEMENTS})");
    }
    Ok(())
}

pub(crate) fn append(out: &mut String, text: &str) -> Result<()> {
    check_bytes(out.len() + text.len())?;
    out.push_str(text);
    Ok(())
}

/// For a text that is at most a few times as long as the arguments it was made from.
pub(crate) fn checked_text(text: String) -> Result<Value> {
    check_bytes(text.len())?;
    Ok(Value::text(text))
}

pub(crate) fn collect_array(elements: impl Iterator<Item = Result<Value>>) -> Result<Value> {
    let mut array = Vec::new();
    for element in elements {
        check_elements(array.len() + 1)?;
        array.push(element?);
    }
    Ok(Value::Array(array.into()))
}

/// A count given in SQL, where a negative one means none.
pub(crate) fn count(number: i64) -> usize {
    usize::try_from(number.max(0)).unwrap_or(usize::MAX)
}
