//! Plans for INSERT, UPDATE and DELETE.

use crate::{Column, Expr, Plan, Scan};

/// A query that yields rows to add or to change, and what to do with each.
#[derive(Debug)]
pub struct Modification {
    /// Its columns are the row being changed, and in `returning` the row as it ends up.
    pub target: Scan,
    pub source: Plan,
    pub action: Action,
    pub returning: Vec<Expr>,
}

#[derive(Debug)]
pub enum Action {
    /// One value for each of the table's columns.
    Insert {
        values: Vec<Expr>,
        conflict: Option<Conflict>,
    },
    /// `recheck` is tested again on a row that another transaction changed first.
    Update {
        assignments: Vec<(usize, Expr)>,
        recheck: Expr,
    },
    Delete {
        recheck: Expr,
    },
}

#[derive(Debug)]
pub struct Conflict {
    /// Which of the layout's unique indexes it covers.
    pub arbiters: Vec<usize>,
    /// The row that was to be inserted.
    pub excluded: Vec<Column>,
    /// The assignments and condition of DO UPDATE.
    pub update: Option<(Vec<(usize, Expr)>, Expr)>,
}

impl Modification {
    pub fn verb(&self) -> &'static str {
        match self.action {
            Action::Insert { .. } => "INSERT",
            Action::Update { .. } => "UPDATE",
            Action::Delete { .. } => "DELETE",
        }
    }
}
