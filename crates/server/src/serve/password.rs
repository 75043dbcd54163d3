//! Where the password comes from. It is never a flag, which every user of the machine could read.

use std::os::unix::ffi::OsStringExt;

use anyhow::{Context, bail};

const VARIABLE: &str = "GRAPHITE_PASSWORD";
const FILE_VARIABLE: &str = "GRAPHITE_PASSWORD_FILE";

pub fn from_environment() -> anyhow::Result<Option<Vec<u8>>> {
    let (source, password) = match (std::env::var_os(VARIABLE), std::env::var_os(FILE_VARIABLE)) {
        (None, None) => return Ok(None),
        (Some(_), Some(_)) => bail!("{VARIABLE} and {FILE_VARIABLE} are both set; unset one"),
        (Some(password), None) => (VARIABLE, password.into_vec()),
        (None, Some(path)) => {
            // The path is left out, in case it is the password, put in the wrong variable.
            let mut password = crate::text_file::read(path.as_ref())
                .with_context(|| format!("could not read the file that {FILE_VARIABLE} names"))?;
            while password.pop_if(|byte| matches!(byte, b'\n' | b'\r')).is_some() {}
            (FILE_VARIABLE, password)
        }
    };
    if password.is_empty() {
        bail!("{source} gives an empty password; give one, or unset it to run without");
    }
    Ok(Some(password))
}
