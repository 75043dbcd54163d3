//! The extended query protocol: Parse, Bind, Describe, Execute, Close and Sync.
//!
//! An error from any of these has already failed the transaction.

use std::sync::Arc;

use graphite_types::{
    Category, Error, Result, Type, Value, bail, calendar, error, parse_binary, parse_text,
};

use super::Session;
use super::portal::{State, with_formats};
use super::run::Call;
use crate::execute::Parameters;
use crate::parse::Statement;
use crate::{Client, Format, OutputColumn};

/// A message gives no format, one for all, or one for each.
fn format_of(formats: &[Format], index: usize) -> Format {
    formats.get(index).or(formats.first()).copied().unwrap_or(Format::Text)
}

fn no_portal(name: &str) -> Error {
    error!(InvalidCursorName, "portal \"{name}\" does not exist")
}

fn utf8(bytes: &[u8]) -> Result<&str> {
    str::from_utf8(bytes).map_err(|cause| {
        error!(
            CharacterNotInRepertoire,
            "invalid byte sequence for encoding \"UTF8\": {:#04x}",
            bytes[cause.valid_up_to()]
        )
    })
}

impl Session {
    /// A type of 0 is left to be inferred.
    pub fn parse(&mut self, name: &str, sql: &str, type_oids: &[u32]) -> Result<()> {
        self.enter(sql);
        self.guarded(|session| {
            if name.is_empty() {
                session.close_statement(name);
            }
            let mut statements = session.statements_of(sql)?;
            if statements.len() > 1 {
                bail!(SyntaxError, "cannot insert multiple commands into a prepared statement");
            }
            statements.iter().try_for_each(|statement| session.admit(Some(statement)))?;
            let declared = type_oids.iter().map(|&oid| match oid {
                0 => Ok(Type::Unknown),
                _ => Type::from_oid(oid).ok_or_else(|| {
                    Error::unsupported(format!("a parameter of the type with OID {oid}"))
                }),
            });
            let declared = declared.collect::<Result<Vec<_>>>()?;
            session.prepare(name, sql.into(), statements.pop().map(Arc::new), &declared, false)
        })
    }

    pub fn bind(
        &mut self,
        portal: &str,
        statement: &str,
        formats: &[Format],
        values: &[Option<&[u8]>],
        result_formats: &[Format],
    ) -> Result<()> {
        self.guarded(|session| {
            let prepared = session.prepared(statement)?;
            session.enter(&prepared.text);
            if formats.len() > 1 && formats.len() != values.len() {
                bail!(
                    ProtocolViolation,
                    "bind message has {} parameter formats but {} parameters",
                    formats.len(),
                    values.len()
                );
            } else if values.len() != prepared.parameters.len() {
                bail!(
                    ProtocolViolation,
                    "bind message supplies {} parameters, \
                     but prepared statement \"{statement}\" requires {}",
                    values.len(),
                    prepared.parameters.len()
                );
            }
            session.admit(prepared.statement.as_deref())?;
            session.require_free_portal(portal)?;
            let values = session.decode(&prepared.parameters, formats, values)?;
            let outputs = session.outputs_of(&prepared);
            let given = result_formats.len();
            if let Some(width) = outputs.as_ref().map(|outputs| outputs.len())
                && given > 1
                && given != width
            {
                bail!(
                    ProtocolViolation,
                    "bind message has {given} result formats but query has {width} columns"
                );
            }
            let outputs = outputs
                .map(|outputs| with_formats(outputs, |index| format_of(result_formats, index)));
            // Other statements may run before the portal does, and it must not see them.
            let state = match prepared.statement.as_deref() {
                Some(Statement::Query(query)) if query.only_reads() => session
                    .query(query, &Call { lazily: true, ..Call::of(&prepared, values) })?
                    .into(),
                _ => State::Ready(prepared.clone(), values),
            };
            session.add_portal(portal, outputs, state, prepared.text.clone(), None);
            Ok(())
        })
    }

    fn decode(
        &mut self,
        types: &[Type],
        formats: &[Format],
        values: &[Option<&[u8]>],
    ) -> Result<Arc<[Value]>> {
        // Only the types that name an object need the catalog.
        let names_object = |ty: &Type| {
            let ty = ty.element().unwrap_or(*ty);
            ty.category() == Category::Number && !ty.is_number()
        };
        let environment = match types.iter().any(names_object) {
            true => self.context(Parameters::default(), false).environment.clone(),
            false => self.environment(),
        };
        let decode = |(index, (bytes, &ty)): (usize, (&Option<&[u8]>, &Type))| {
            match (bytes, format_of(formats, index)) {
                (None, _) => Ok(Value::Null),
                (Some(bytes), Format::Binary) => parse_binary(bytes, ty, &environment),
                (Some(bytes), Format::Text) => {
                    utf8(bytes).and_then(|text| parse_text(text, ty, &environment))
                }
            }
            .map_err(|error| error.with_context(format!("parameter ${}", index + 1)))
        };
        values.iter().zip(types).enumerate().map(decode).collect()
    }

    /// The parameters' types, and the columns if it returns rows.
    #[allow(clippy::type_complexity)]
    pub fn describe_statement(
        &mut self,
        name: &str,
    ) -> Result<(Vec<u32>, Option<Arc<[OutputColumn]>>)> {
        self.guarded(|session| {
            let prepared = session.prepared(name)?;
            let outputs = session.outputs_of(&prepared);
            Ok((
                prepared.parameters.iter().map(|ty| ty.oid()).collect(),
                session.described(outputs)?,
            ))
        })
    }

    pub fn describe_portal(&mut self, name: &str) -> Result<Option<Arc<[OutputColumn]>>> {
        self.guarded(|session| {
            let outputs = session.portals.get(name).ok_or_else(|| no_portal(name))?.outputs.clone();
            session.described(outputs)
        })
    }

    /// A failed transaction describes no rows.
    fn described(
        &mut self,
        outputs: Option<Arc<[OutputColumn]>>,
    ) -> Result<Option<Arc<[OutputColumn]>>> {
        if outputs.is_some() && self.status() == crate::TransactionStatus::Failed {
            self.admit(None)?;
        }
        Ok(outputs)
    }

    /// Sends up to `most_rows` rows, or all if that is 0. False if the portal is suspended.
    pub fn execute_portal(
        &mut self,
        name: &str,
        most_rows: usize,
        client: &mut dyn Client,
    ) -> Result<bool> {
        self.guarded(|session| {
            // It is put back unless it fails or ends its transaction.
            let (name, mut portal) =
                session.portals.remove_entry(name).ok_or_else(|| no_portal(name))?;
            session.enter(&portal.text);
            if let State::Running(..) = portal.state
                && let Err(error) = session.admit(None)
            {
                session.portals.insert(name, portal);
                return Err(error);
            }
            let transaction = Arc::downgrade(&session.begin().transaction);
            let mut tag = None;
            if let State::Ready(prepared, values) = portal.state {
                let Some(statement) = &prepared.statement else {
                    session.portals.insert(
                        name,
                        super::Portal { state: State::Ready(prepared, values), ..portal },
                    );
                    return client.empty_query().map(|()| true);
                };
                let reply = session.run(statement, &Call::of(&prepared, values), client)?;
                tag = reply.rows.is_none().then(|| reply.tag.text(0));
                portal.state = reply.into();
            }
            match (&portal.state, &portal.outputs) {
                (State::Running(stream, ending), Some(outputs)) => {
                    let most = if most_rows == 0 { usize::MAX } else { most_rows };
                    let count = stream
                        .lock()
                        .take(most, |row, environment| client.row(row, outputs, environment))?;
                    tag = (count < most).then(|| ending.text(count));
                }
                _ if tag.is_some() => {}
                _ => bail!(ObjectNotInPrerequisiteState, "portal \"{name}\" cannot be run"),
            }
            session.finish_statement(client)?;
            if session
                .open
                .as_ref()
                .is_some_and(|open| Arc::as_ptr(&open.transaction) == transaction.as_ptr())
            {
                session.portals.insert(name, portal);
            }
            tag.map_or(Ok(false), |tag| client.complete(&tag).map(|()| true))
        })
    }

    pub fn close_statement(&mut self, name: &str) {
        self.connection.statements.lock().remove(name);
    }

    pub fn close_portal(&mut self, name: &str) {
        self.portals.remove(name);
    }

    /// Commits the transaction, unless BEGIN opened it.
    pub fn sync(&mut self) -> Result<()> {
        let outcome = self.guarded(Self::commit_if_implicit);
        self.leave(calendar::now());
        outcome
    }
}
