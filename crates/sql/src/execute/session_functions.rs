//! Functions that need the session or the catalog.

use std::sync::Arc;
use std::time::{Duration, Instant};

use graphite_storage::catalog::{ColumnDefault, Object, ObjectId};
use graphite_types::{Error, Result, Value, bail, error};

use super::Context;
use crate::bind::{column_numbers, require};
use crate::datum::table_of;
use crate::parse::{ObjectKind, parse_name};
use crate::plan::SessionFunction;

impl Context {
    pub(super) fn call_session(
        &self,
        function: SessionFunction,
        arguments: &[Value],
    ) -> Result<Value> {
        if arguments.iter().any(Value::is_null) {
            return Ok(Value::Null);
        }
        let flag = |index: usize, default| arguments.get(index).map_or(Ok(default), Value::as_bool);
        Ok(match function {
            SessionFunction::NextValue => {
                Value::Int(self.next_value(&*self.object(&arguments[0], ObjectKind::Sequence)?)?)
            }
            SessionFunction::SetValue => Value::Int(self.set_value(
                &*self.object(&arguments[0], ObjectKind::Sequence)?,
                arguments[1].as_int()?,
                flag(2, true)?,
            )?),
            SessionFunction::CurrentValue => {
                let sequence = self.object(&arguments[0], ObjectKind::Sequence)?;
                let undefined = || {
                    error!(
                        ObjectNotInPrerequisiteState,
                        "currval of sequence \"{}\" is not yet defined in this session",
                        sequence.name()
                    )
                };
                Value::Int(
                    self.sequences
                        .lock()
                        .current
                        .get(&sequence.id)
                        .copied()
                        .ok_or_else(undefined)?,
                )
            }
            SessionFunction::LastValue => {
                Value::Int(self.sequences.lock().last.ok_or_else(|| {
                    error!(
                        ObjectNotInPrerequisiteState,
                        "lastval is not yet defined in this session"
                    )
                })?)
            }
            SessionFunction::SerialSequence => self.serial_sequence(
                &*self.object(&arguments[0], ObjectKind::Table)?,
                arguments[1].as_text()?,
            )?,
            SessionFunction::Setting => match self.settings.show(
                arguments[0].as_text()?,
                self.transaction.isolation(),
                self.read_only,
            ) {
                Err(_) if flag(1, false)? => Value::Null,
                shown => Value::text(shown?.1),
            },
            SessionFunction::Sleep => {
                let _idle = graphite_storage::cores::Activity::waiting();
                let (started, seconds) = (Instant::now(), arguments[0].as_float()?);
                while started.elapsed().as_secs_f64() < seconds {
                    self.check()?;
                    std::thread::sleep(Duration::from_millis(2));
                }
                Value::text("")
            }
            SessionFunction::RelationSize => {
                let size = self
                    .snapshot
                    .read(table_of(&*self.object(&arguments[0], ObjectKind::Table)?).1)
                    .size();
                Value::Int(
                    (size.columns.iter().chain(&size.graph_indexes).sum::<usize>()
                        + size.key_indexes) as i64,
                )
            }
        })
    }

    /// An object by its name, or by its id where a column's default names it.
    fn object(&self, name: &Value, kind: ObjectKind) -> Result<Arc<Object>> {
        let catalog = self.transaction.catalog();
        match name {
            Value::Int(id) => catalog
                .get(ObjectId(*id as u32))
                .cloned()
                .ok_or_else(|| Error::internal("a default's sequence is gone")),
            _ => require(&catalog, &parse_name(name.as_text()?)?, kind),
        }
    }

    fn next_value(&self, sequence: &Object) -> Result<i64> {
        self.require_writable("nextval()")?;
        let Some(value) = self.transaction.next_value(sequence) else {
            bail!(
                SequenceGeneratorLimitExceeded,
                "nextval: reached the end of sequence \"{}\"",
                sequence.name()
            );
        };
        let mut memory = self.sequences.lock();
        memory.current.insert(sequence.id, value);
        memory.last = Some(value);
        Ok(value)
    }

    fn set_value(&self, sequence: &Object, value: i64, used: bool) -> Result<i64> {
        self.require_writable("setval()")?;
        let (definition, _) = sequence.as_sequence().expect("a sequence");
        let (least, greatest) = (definition.least, definition.greatest);
        if !(least..=greatest).contains(&value) {
            bail!(
                NumericValueOutOfRange,
                "setval: value {value} is out of bounds for sequence \"{}\" ({least}..{greatest})",
                sequence.name()
            );
        }
        self.transaction.set_value(sequence, value, used);
        self.sequences.lock().current.extend(used.then_some((sequence.id, value)));
        Ok(value)
    }

    fn serial_sequence(&self, table: &Object, column: &str) -> Result<Value> {
        let table = table_of(table).0;
        let (Some(ColumnDefault::Serial(id)) | Some(ColumnDefault::Identity { sequence: id, .. })) =
            table.columns[column_numbers(table, [&column.to_owned()])?[0]].default
        else {
            return Ok(Value::Null);
        };
        let name =
            [Value::text(self.object(&Value::Int(id.0.into()), ObjectKind::Sequence)?.name())];
        let quoted =
            graphite_functions::resolve_function("quote_ident", &[graphite_types::Type::Text])?
                .call(&name, &self.environment)?;
        Ok(Value::text(format!("public.{}", quoted.as_text()?)))
    }
}
