//! Where a statement's results go.

use graphite_types::{DeclaredType, Environment, Error, Result, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Text,
    Binary,
}

#[derive(Clone, Debug)]
pub struct OutputColumn {
    pub name: String,
    pub ty: DeclaredType,
    pub format: Format,
    /// The table's OID and the column's number, if it is one of a table's.
    pub origin: Option<(u32, i16)>,
}

impl OutputColumn {
    pub fn new(name: impl Into<String>, ty: DeclaredType) -> Self {
        Self { name: name.into(), ty, format: Format::Text, origin: None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Notice,
    Warning,
}

/// A connection or a terminal. An error from any method ends the statement. By default, all
/// but the rows is dropped.
pub trait Client {
    fn start_rows(&mut self, _columns: &[OutputColumn]) -> Result<()> {
        Ok(())
    }

    fn row(
        &mut self,
        values: &[Value],
        columns: &[OutputColumn],
        environment: &Environment,
    ) -> Result<()>;
    fn complete(&mut self, _tag: &str) -> Result<()> {
        Ok(())
    }

    fn empty_query(&mut self) -> Result<()> {
        Ok(())
    }

    fn notice(&mut self, _severity: Severity, _notice: &Error) -> Result<()> {
        Ok(())
    }

    fn start_copy_in(&mut self, _columns: usize, _format: Format) -> Result<()> {
        Ok(())
    }

    /// `None` at the end of the data. After a bad row it is not called again.
    fn read_copy_data(&mut self) -> Result<Option<Vec<u8>>>;
    fn start_copy_out(&mut self, _columns: usize, _format: Format) -> Result<()> {
        Ok(())
    }

    fn copy_row(&mut self, _line: &[u8]) -> Result<()> {
        Ok(())
    }

    fn end_copy_out(&mut self) -> Result<()> {
        Ok(())
    }
}
