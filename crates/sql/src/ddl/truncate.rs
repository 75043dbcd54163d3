//! TRUNCATE.

use graphite_storage::catalog::{Object, ObjectId};
use graphite_types::{Error, Result, error};

use super::sequence::owned_sequences;
use crate::error::OrSql;
use crate::execute::Context;
use crate::parse::{Name, ObjectKind};

fn refers_to(child: &Object, parent: ObjectId) -> bool {
    child
        .as_table()
        .is_some_and(|(child, _)| child.foreign_keys.iter().any(|key| key.parent == parent))
}

pub(super) fn truncate(
    names: &[Name],
    restart_identity: bool,
    cascade: bool,
    context: &Context,
    notices: &mut Vec<Error>,
) -> Result<()> {
    let (catalog, transaction) = (context.snapshot.catalog(), &context.transaction);
    let mut tables = names
        .iter()
        .map(|name| context.require(name, ObjectKind::Table))
        .collect::<Result<Vec<_>>>()?;
    let mut next = 0;
    while let Some(table) = tables.get(next).cloned() {
        next += 1;
        transaction.lock_exclusive(table.id).or_sql()?;
        for child in catalog.dependents(table.id).filter(|child| refers_to(child, table.id)) {
            if tables.iter().any(|known| known.id == child.id) {
                continue;
            } else if !cascade {
                return Err(error!(
                    FeatureNotSupported,
                    "cannot truncate a table referenced in a foreign key constraint"
                )
                .with_detail(format!("Table \"{}\" references \"{}\".", child.name(), table.name()))
                .with_hint(format!(
                    "Truncate table \"{}\" at the same time, or use TRUNCATE ... CASCADE.",
                    child.name()
                )));
            }
            notices.push(error!(
                SuccessfulCompletion,
                "truncate cascades to table \"{}\"",
                child.name()
            ));
            tables.push(child.clone());
        }
    }
    for table in &tables {
        transaction.truncate(table.id).or_sql()?;
        for sequence in owned_sequences(context, table.id, None).iter().filter(|_| restart_identity)
        {
            let (definition, _) = sequence.as_sequence().expect("a sequence");
            transaction.restart(sequence, definition.start).or_sql()?;
        }
    }
    Ok(())
}
