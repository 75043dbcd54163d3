//! A table's rules for one row: NOT NULL, CHECK, and how its values are stored.

use std::sync::Arc;

use graphite_storage::catalog::{Object, TableDefinition};
use graphite_storage::{Batch, Datum, RowVersion, Table};
use graphite_types::{DeclaredType, Environment, Error, Result, Value, error, to_text};

use crate::bind::bind_check;
use crate::error::from_storage;
use crate::execute::Context;
use graphite_plan::Expr;
use graphite_plan::datum::{
    needs_canonical_key, push_value, table_of, to_datum, to_value, type_of,
};

/// A failing row's values are cut to this many bytes each in an error.
const LONGEST_SHOWN_VALUE: usize = 64;

pub(crate) fn is_key_column(table: &TableDefinition, column: usize) -> bool {
    let references = table.foreign_keys.iter().map(|key| &key.columns[..]);
    table
        .unique_keys()
        .map(|(_, columns)| columns)
        .chain(references)
        .any(|columns| columns.contains(&column))
}

fn describe(
    table: &TableDefinition,
    values: impl Iterator<Item = (usize, Value)>,
    environment: &Environment,
) -> String {
    let show = |(column, value): (usize, Value)| match to_text(
        &value,
        type_of(&table.columns[column]).ty,
        environment,
    ) {
        _ if value.is_null() => "null".to_owned(),
        text if text.len() > LONGEST_SHOWN_VALUE => {
            format!("{}...", &text[..text.floor_char_boundary(LONGEST_SHOWN_VALUE)])
        }
        text => text,
    };
    values.map(show).collect::<Vec<_>>().join(", ")
}

/// `(a, b)=(1, 2)`
pub(crate) fn describe_key(
    table: &TableDefinition,
    columns: &[usize],
    key: &[Datum],
    environment: &Environment,
) -> String {
    let names: Vec<&str> =
        columns.iter().map(|&column| table.columns[column].name.as_str()).collect();
    let values = columns.iter().zip(key).map(|(&column, datum)| {
        (column, to_value(datum.as_ref(), type_of(&table.columns[column]).ty).unwrap_or_default())
    });
    format!("({})=({})", names.join(", "), describe(table, values, environment))
}

pub(crate) struct Target<'a> {
    pub context: &'a Context,
    pub object: Arc<Object>,
    pub types: Vec<DeclaredType>,
    not_null: Vec<usize>,
    /// The columns whose values are stored in canonical form.
    canonical: Vec<usize>,
    checks: Vec<Expr>,
}

impl<'a> Target<'a> {
    pub fn new(context: &'a Context, object: Arc<Object>) -> Result<Self> {
        let table = table_of(&object).0;
        let (types, numbers): (Vec<_>, _) =
            (table.columns.iter().map(type_of).collect(), 0..table.columns.len());
        Ok(Self {
            context,
            not_null: numbers.clone().filter(|&column| table.columns[column].not_null).collect(),
            canonical: numbers
                .filter(|&column| {
                    needs_canonical_key(types[column]) && is_key_column(table, column)
                })
                .collect(),
            checks: table
                .checks
                .iter()
                .map(|check| bind_check(&check.expression, &table.name, &table.columns, context))
                .collect::<Result<_>>()?,
            types,
            object,
        })
    }

    /// Leaves NOT NULL and CHECK to the caller.
    pub fn unchecked(self) -> Self {
        Self { not_null: Vec::new(), checks: Vec::new(), ..self }
    }

    pub fn definition(&self) -> &TableDefinition {
        table_of(&self.object).0
    }

    pub fn table(&self) -> &Arc<Table> {
        table_of(&self.object).1
    }

    pub fn new_batch(&self) -> Batch {
        Batch::new(self.table().layout().columns.iter().copied())
    }

    /// Checks a row, and gives its values the form that they are stored in.
    #[inline]
    fn admit(&self, row: &mut [Value]) -> Result<()> {
        if let Some(&column) = self.not_null.iter().find(|&&column| row[column].is_null()) {
            let (table, column) =
                (&self.definition().name, &self.definition().columns[column].name);
            let error = error!(
                NotNullViolation,
                "null value in column \"{column}\" of relation \"{table}\" violates not-null constraint"
            );
            return Err(self.failing(error.in_column(table, column), row));
        }
        for (index, check) in self.checks.iter().enumerate() {
            if self.context.evaluate(check, row)? == Value::Bool(false) {
                let (table, check) =
                    (&self.definition().name, &self.definition().checks[index].name);
                let error = error!(
                    CheckViolation,
                    "new row for relation \"{table}\" violates check constraint \"{check}\""
                );
                return Err(self.failing(error.in_constraint(table, check), row));
            }
        }
        for &column in &self.canonical {
            let (ty, canonical) = (self.types[column].ty, row[column].clone().canonical());
            // A number may lose its trailing zeros, but nothing else may read back changed.
            if !ty.is_number() && to_datum(&canonical, ty)? != to_datum(&row[column], ty)? {
                let error =
                    Error::unsupported(format!("a key of type {ty} with trailing blanks or zeros"));
                return Err(self.failing(error, row));
            }
            row[column] = canonical;
        }
        Ok(())
    }

    fn failing(&self, error: Error, row: &[Value]) -> Error {
        error.with_detail(format!(
            "Failing row contains ({}).",
            describe(self.definition(), row.iter().cloned().enumerate(), &self.context.environment)
        ))
    }

    /// Checks a row and adds it to `batch`.
    #[inline]
    pub fn push(&self, row: &mut [Value], batch: &mut Batch) -> Result<()> {
        self.admit(row)?;
        for (column, (value, ty)) in row.iter().zip(&self.types).enumerate() {
            push_value(batch, column, value, ty.ty)?;
        }
        batch.end_row();
        Ok(())
    }

    /// Checks a row and encodes it.
    pub fn encode(&self, row: &mut [Value]) -> Result<Vec<Datum>> {
        self.admit(row)?;
        row.iter().zip(&self.types).map(|(value, ty)| to_datum(value, ty.ty)).collect()
    }

    pub fn decode(&self, version: &RowVersion) -> Result<Vec<Value>> {
        self.types
            .iter()
            .enumerate()
            .map(|(column, ty)| to_value(version.get(column), ty.ty))
            .collect()
    }

    /// Gives a storage error about this table its names.
    pub fn explain(&self, error: graphite_storage::Error) -> Error {
        let graphite_storage::Error::Duplicate { columns, key, .. } = error else {
            return from_storage(error);
        };
        let (table, catalog) = (self.definition(), self.context.transaction.catalog());
        let constraint = table.unique_keys().find(|(_, key)| *key == columns).map(|(name, _)| name);
        let graph = || {
            catalog
                .dependents(self.object.id)
                .find(|object| object.as_graph().is_some())
                .map(|graph| graph.name())
        };
        let name = constraint.or_else(graph).unwrap_or_default();
        let rule = if constraint.is_some() {
            "unique constraint"
        } else {
            "the vertex key of property graph"
        };
        let error = error!(UniqueViolation, "duplicate key value violates {rule} \"{name}\"")
            .in_constraint(&table.name, name);
        let error = if let [only] = columns[..] {
            error.in_column(&table.name, &table.columns[only].name)
        } else {
            error
        };
        error.with_detail(format!(
            "Key {} already exists.",
            describe_key(table, &columns, &key, &self.context.environment)
        ))
    }
}
