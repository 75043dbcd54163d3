//! Creating sequences.

use graphite_storage::catalog::{Definition, ObjectId, SequenceDefinition};
use graphite_types::{Result, Type, bail};

use crate::bind::declared_type;
use crate::error::OrSql;
use crate::execute::Context;
use crate::parse::SequenceOptions;

/// `owner` is the table and the type of the column that the sequence fills.
pub(super) fn create(
    name: String,
    options: &SequenceOptions,
    owner: Option<(ObjectId, Type)>,
    context: &Context,
) -> Result<ObjectId> {
    let written = options.ty.as_ref().map(declared_type).transpose()?.map(|ty| ty.ty);
    let ty = owner.map(|(_, ty)| ty).or(written).unwrap_or(Type::Int8);
    let limit = match ty {
        Type::Int2 => i64::from(i16::MAX),
        Type::Int4 => i64::from(i32::MAX),
        Type::Int8 => i64::MAX,
        _ => bail!(
            InvalidParameterValue,
            "a sequence or identity column must be smallint, integer or bigint"
        ),
    };
    let increment = options.increment.unwrap_or(1);
    let least = options.least.unwrap_or(if increment > 0 { 1 } else { !limit });
    let greatest = options.greatest.unwrap_or(if increment > 0 { limit } else { -1 });
    let start = options.start.unwrap_or(if increment > 0 { least } else { greatest });
    if increment == 0 {
        bail!(InvalidParameterValue, "INCREMENT must not be zero");
    } else if least >= greatest || least < !limit || greatest > limit {
        bail!(
            InvalidParameterValue,
            "MINVALUE ({least}) must be less than MAXVALUE ({greatest}), and both in the range of {ty}"
        );
    } else if !(least..=greatest).contains(&start) {
        bail!(
            InvalidParameterValue,
            "START value ({start}) must lie between MINVALUE ({least}) and MAXVALUE ({greatest})"
        );
    }
    let sequence = SequenceDefinition {
        name,
        type_oid: ty.oid(),
        start,
        increment,
        least,
        greatest,
        cycle: options.cycle,
        owner: owner.map(|(table, _)| table),
    };
    let id = context.transaction.new_id();
    context.transaction.define(id, Definition::Sequence(sequence)).or_sql().map(|()| id)
}
