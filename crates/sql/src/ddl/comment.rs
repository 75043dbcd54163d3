//! COMMENT ON.

use graphite_storage::catalog::Definition;
use graphite_types::{Result, bail, error};

use super::{constraints, index, objects};
use crate::execute::Context;
use crate::parse::{ObjectKind, Subject};

pub(super) fn set(subject: &Subject, comment: Option<String>, context: &Context) -> Result<()> {
    let (name, kind) = match subject {
        Subject::Object(kind, name) => (name, *kind),
        Subject::Column(name, _) | Subject::Constraint(name, _) => (name, ObjectKind::Table),
    };
    let mut found = objects::find(name, kind, "relation", context)??;
    if !matches!((subject, found.kind), (Subject::Column(..), ObjectKind::View)) {
        found = found.require(name, kind)?;
    }
    let mut definition = found.object.definition.clone();
    let place = match (subject, &mut definition) {
        (Subject::Column(_, column), definition) => {
            let columns = match definition {
                Definition::Table(table) => &mut table.columns[..],
                Definition::View(view) => &mut view.columns[..],
                _ => &mut [],
            };
            match columns.iter_mut().find(|own| own.name == *column) {
                Some(column) => &mut column.comment,
                None => bail!(
                    UndefinedColumn,
                    "column \"{column}\" of relation \"{}\" does not exist",
                    name.name
                ),
            }
        }
        (Subject::Constraint(_, constraint), Definition::Table(table)) => {
            let missing = || {
                error!(
                    UndefinedObject,
                    "constraint \"{constraint}\" for table \"{}\" does not exist", name.name
                )
            };
            constraints::labels(table).find(|(own, _)| *own == constraint).ok_or_else(missing)?.1
        }
        (_, Definition::Table(table)) if kind == ObjectKind::Index => {
            index::label(table, &name.name).1
        }
        (_, Definition::Table(table)) => &mut table.comment,
        (_, Definition::Graph(graph)) => &mut graph.comment,
        (_, Definition::Sequence(sequence)) => &mut sequence.comment,
        (_, Definition::View(view)) => &mut view.comment,
        (_, Definition::Schema(schema)) => &mut schema.comment,
        (_, Definition::Database(database)) => &mut database.comment,
    };
    *place = comment;
    objects::define(context, found.object.id, definition)
}
