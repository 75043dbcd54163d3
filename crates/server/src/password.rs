//! Where the password comes from. It is never a flag, which every user of the machine could read.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;

use anyhow::{Context, bail};

use crate::config::ConfigFile;

/// From the environment, or else from the configuration file.
pub fn find(config: &ConfigFile) -> anyhow::Result<Option<Vec<u8>>> {
    let variables = ["GRAPHITE_PASSWORD", "GRAPHITE_PASSWORD_FILE"];
    match choose(variables, variables.map(std::env::var_os))? {
        None => choose(
            ConfigFile::SECRETS,
            ConfigFile::SECRETS.map(|key| config.get(key).map(OsString::from)),
        ),
        found => Ok(found),
    }
}

fn choose(
    [direct, indirect]: [&str; 2],
    values: [Option<OsString>; 2],
) -> anyhow::Result<Option<Vec<u8>>> {
    let (source, password) = match values {
        [None, None] => return Ok(None),
        [Some(_), Some(_)] => bail!("{direct} and {indirect} are both set; unset one"),
        [Some(password), None] => (direct, password.into_vec()),
        [None, Some(path)] => {
            // The path is left out, in case it is the password, put in the wrong setting.
            let mut password = crate::text_file::read(path.as_ref())
                .with_context(|| format!("could not read the file that {indirect} names"))?;
            while password.pop_if(|byte| matches!(byte, b'\n' | b'\r')).is_some() {}
            (indirect, password)
        }
    };
    if password.is_empty() {
        bail!("{source} gives an empty password; give one, or unset it to run without");
    }
    Ok(Some(password))
}
