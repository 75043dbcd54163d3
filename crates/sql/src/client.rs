//! Where a statement's results go.

use graphite_types::{DeclaredType, Environment, Error, Result, Value};

#[derive(Clone, Debug)]
pub struct OutputColumn {
    pub name: String,
    pub ty: DeclaredType,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Notice,
    Warning,
}

/// A connection or a terminal. An error from any method ends the statement.
pub trait Client {
    fn start_rows(&mut self, columns: &[OutputColumn]) -> Result<()>;
    fn row(
        &mut self,
        values: &[Value],
        columns: &[OutputColumn],
        environment: &Environment,
    ) -> Result<()>;
    fn complete(&mut self, tag: &str) -> Result<()>;
    fn empty_query(&mut self) -> Result<()>;
    fn notice(&mut self, severity: Severity, notice: &Error) -> Result<()>;
    fn start_copy_in(&mut self, columns: usize) -> Result<()>;
    /// `None` at the end of the data. After a bad row it is not called again.
    fn read_copy_data(&mut self) -> Result<Option<Vec<u8>>>;
    fn start_copy_out(&mut self, columns: usize) -> Result<()>;
    fn copy_row(&mut self, line: &[u8]) -> Result<()>;
    fn end_copy_out(&mut self) -> Result<()>;
}
