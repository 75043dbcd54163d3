//! Creating and changing sequences.

use std::sync::Arc;

use graphite_storage::catalog::{
    ColumnDefault, Definition, Object, ObjectId, SequenceDefinition, TableDefinition,
};
use graphite_types::{Result, Type, bail};

use super::{free_name, objects, table};
use crate::bind::declared_type;
use crate::error::OrSql;
use crate::execute::Context;
use crate::parse::{Name, ObjectKind, SequenceOptions};
use graphite_plan::datum::{table_of, type_of};

/// The sequences that a table owns, or one of its columns.
pub(super) fn owned_sequences(
    context: &Context,
    table: ObjectId,
    column: Option<usize>,
) -> Vec<Arc<Object>> {
    let mut sequences = objects::dependents(context, table);
    sequences.retain(|object| {
        owner_of(object).is_some_and(|(_, own)| column.is_none_or(|column| column == own))
    });
    sequences
}

pub(super) fn owner_of(object: &Object) -> Option<(ObjectId, usize)> {
    object.as_sequence()?.0.owner
}

fn greatest_of(type_oid: u32) -> Result<i64> {
    Ok(match Type::from_oid(type_oid) {
        Some(Type::Int2) => i16::MAX.into(),
        Some(Type::Int4) => i32::MAX.into(),
        Some(Type::Int8) => i64::MAX,
        _ => bail!(
            InvalidParameterValue,
            "a sequence or identity column must be smallint, integer or bigint"
        ),
    })
}

/// Applies `options`, and `ty` if they name no type. What they leave out of a new sequence gets its default.
fn apply(
    sequence: &mut SequenceDefinition,
    options: &SequenceOptions,
    ty: Option<Type>,
    is_new: bool,
) -> Result<()> {
    let old_limit = greatest_of(sequence.type_oid)?;
    let written = options.ty.as_ref().map(declared_type).transpose()?.map(|ty| ty.ty);
    sequence.type_oid = written.or(ty).map_or(sequence.type_oid, Type::oid);
    let limit = greatest_of(sequence.type_oid)?;
    let increment = options.increment.unwrap_or(sequence.increment);
    // A bound that was its type's own follows the type.
    let kept = |bound: i64| {
        (!is_new).then_some(if bound == old_limit {
            limit
        } else if bound == !old_limit {
            !limit
        } else {
            bound
        })
    };
    let least = options.least.unwrap_or(kept(sequence.least)).unwrap_or(if increment > 0 {
        1
    } else {
        !limit
    });
    let greatest = options
        .greatest
        .unwrap_or(kept(sequence.greatest))
        .unwrap_or(if increment > 0 { limit } else { -1 });
    let first = if increment > 0 { least } else { greatest };
    let start = options.start.unwrap_or(if is_new { first } else { sequence.start });
    if increment == 0 {
        bail!(InvalidParameterValue, "INCREMENT must not be zero");
    } else if least >= greatest || least < !limit || greatest > limit {
        bail!(
            InvalidParameterValue,
            "MINVALUE ({least}) must be less than MAXVALUE ({greatest}), and both in the range of the sequence's type"
        );
    }
    (sequence.start, sequence.increment, sequence.least, sequence.greatest) =
        (start, increment, least, greatest);
    sequence.cycle = options.cycle.unwrap_or(sequence.cycle);
    require_within(sequence, "START", start)
}

fn require_within(
    &SequenceDefinition { least, greatest, .. }: &SequenceDefinition,
    what: &str,
    value: i64,
) -> Result<()> {
    if !(least..=greatest).contains(&value) {
        bail!(
            InvalidParameterValue,
            "{what} value ({value}) must lie between MINVALUE ({least}) and MAXVALUE ({greatest})"
        );
    }
    Ok(())
}

fn set_owner(
    sequence: &mut SequenceDefinition,
    options: &SequenceOptions,
    context: &Context,
) -> Result<()> {
    if options.name.is_some() {
        bail!(SyntaxError, "invalid sequence option SEQUENCE NAME");
    }
    match &options.owner {
        None => {}
        Some(None) => sequence.owner = None,
        Some(Some((name, column))) => {
            let owner = context.require(name, ObjectKind::Table)?;
            if owner.schema() != Some(sequence.schema) {
                bail!(
                    ObjectNotInPrerequisiteState,
                    "sequence must be in same schema as table it is linked to"
                );
            }
            sequence.owner = Some((owner.id, table::column_number(table_of(&owner).0, column)?));
        }
    }
    Ok(())
}

fn blank(schema: ObjectId, name: String) -> SequenceDefinition {
    let (type_oid, greatest) = (Type::Int8.oid(), i64::MAX);
    SequenceDefinition {
        schema,
        name,
        type_oid,
        start: 1,
        increment: 1,
        least: 1,
        greatest,
        cycle: false,
        owner: None,
        comment: None,
    }
}

/// With `restart`, that is its next value.
fn store(
    id: ObjectId,
    sequence: SequenceDefinition,
    restart: Option<i64>,
    context: &Context,
) -> Result<()> {
    restart.map_or(Ok(()), |value| require_within(&sequence, "RESTART", value))?;
    objects::define(context, id, Definition::Sequence(sequence))?;
    let Some(value) = restart else { return Ok(()) };
    context.transaction.restart(&objects::current(context, id), value).or_sql()
}

fn store_new(
    sequence: SequenceDefinition,
    options: &SequenceOptions,
    context: &Context,
) -> Result<ObjectId> {
    let id = context.transaction.new_id();
    store(id, sequence, options.restart.flatten(), context).map(|()| id)
}

pub(super) fn create(name: &Name, options: &SequenceOptions, context: &Context) -> Result<()> {
    let mut sequence = blank(context.schema_for_new(name)?, name.name.clone());
    apply(&mut sequence, options, None, true)?;
    set_owner(&mut sequence, options, context)?;
    store_new(sequence, options, context).map(drop)
}

pub(super) fn create_for_column(
    id: ObjectId,
    table: &TableDefinition,
    column: usize,
    options: &SequenceOptions,
    context: &Context,
) -> Result<ObjectId> {
    let is_taken =
        |name: &str| name == table.name || objects::is_taken(context, table.schema, name);
    let name = match &options.name {
        _ if options.ty.is_some() || options.owner.is_some() => {
            bail!(SyntaxError, "conflicting or redundant options")
        }
        Some(name) if name.schema.is_some() && context.schema_for_new(name)? != table.schema => {
            bail!(
                ObjectNotInPrerequisiteState,
                "sequence must be in same schema as table it is linked to"
            )
        }
        Some(name) => name.name.clone(),
        None => free_name(
            &table.name,
            std::slice::from_ref(&table.columns[column].name),
            "seq",
            is_taken,
        ),
    };
    let mut sequence =
        SequenceDefinition { owner: Some((id, column)), ..blank(table.schema, name) };
    apply(&mut sequence, options, Some(type_of(&table.columns[column]).ty), true)?;
    store_new(sequence, options, context)
}

pub(super) fn alter(
    id: ObjectId,
    options: &SequenceOptions,
    ty: Option<Type>,
    context: &Context,
) -> Result<()> {
    objects::lock(context, id)?;
    let object = objects::current(context, id);
    let (old, counter) = object.as_sequence().expect("a sequence");
    if let (Some(_), Some((table, column))) = (&options.owner, old.owner)
        && let Some(ColumnDefault::Identity { sequence, .. }) =
            objects::table(context, table).columns[column].default
        && sequence == id
    {
        bail!(FeatureNotSupported, "cannot change ownership of identity sequence");
    }
    let mut sequence = old.clone();
    apply(&mut sequence, options, ty, false)?;
    set_owner(&mut sequence, options, context)?;
    let restart = options.restart.map(|value| value.unwrap_or(sequence.start));
    if restart.is_none() {
        require_within(&sequence, "RESTART", counter.state(&context.snapshot).value)?;
    }
    store(id, sequence, restart, context)
}
