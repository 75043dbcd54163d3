//! Portals: statements that have their values and run as far as they are asked to. A cursor is
//! one that SQL opened.

use std::sync::Arc;

use graphite_catalog::CursorRow;
use graphite_storage::Meter;
use graphite_types::{Result, Value, bail, error};
use parking_lot::Mutex;

use super::run::Call;
use super::stream::{Reply, Stream, Tag};
use super::{Prepared, Session};
use crate::execute::Rows;
use crate::parse::{Cursor, Query};
use crate::{Format, OutputColumn};

/// How many rows a FETCH takes from its cursor at a time.
const FETCHED_ROWS: usize = 1024;

pub(super) struct Portal {
    /// With the formats that the client asked for.
    pub outputs: Option<Arc<[OutputColumn]>>,
    pub state: State,
    pub text: Arc<str>,
    /// Counts the session's portals, so that a rollback can close the later ones.
    pub serial: u64,
    /// What `pg_cursors` shows, for as long as this lives.
    pub listing: Option<Arc<CursorRow>>,
}

pub(super) enum State {
    Ready(Arc<Prepared>, Arc<[Value]>),
    Running(Arc<Mutex<Stream>>, Tag),
    Done,
}

impl Portal {
    pub fn outlives_transaction(&self) -> bool {
        self.listing.as_ref().is_some_and(|listing| listing.holdable)
    }
}

impl From<Reply> for State {
    fn from(reply: Reply) -> Self {
        reply.rows.map_or(Self::Done, |rows| Self::Running(Arc::new(Mutex::new(rows)), reply.tag))
    }
}

pub(super) fn with_formats(
    outputs: Arc<[OutputColumn]>,
    format: impl Fn(usize) -> Format,
) -> Arc<[OutputColumn]> {
    if (0..outputs.len()).all(|index| outputs[index].format == format(index)) {
        return outputs;
    }
    outputs
        .iter()
        .enumerate()
        .map(|(index, column)| OutputColumn { format: format(index), ..column.clone() })
        .collect()
}

impl Session {
    pub(super) fn require_free_portal(&self, name: &str) -> Result<()> {
        if !name.is_empty() && self.portals.contains_key(name) {
            bail!(DuplicateCursor, "cursor \"{name}\" already exists");
        }
        Ok(())
    }

    pub(super) fn add_portal(
        &mut self,
        name: &str,
        outputs: Option<Arc<[OutputColumn]>>,
        state: State,
        text: Arc<str>,
        cursor: Option<&Cursor>,
    ) {
        let listing = (!name.is_empty()).then(|| {
            let (holdable, binary) =
                cursor.map_or((false, false), |cursor| (cursor.hold, cursor.binary));
            Arc::new(CursorRow {
                name: name.to_owned(),
                text: text.to_string(),
                holdable,
                binary,
                created_at: self.started,
            })
        });
        if let Some(listing) = &listing {
            let mut cursors = self.connection.cursors.lock();
            if cursors.len() > 2 * self.portals.len() {
                cursors.retain(|cursor| cursor.strong_count() > 0);
            }
            cursors.push(Arc::downgrade(listing));
        }
        self.portals_opened += 1;
        self.portals.insert(
            name.to_owned(),
            Portal { outputs, state, text, serial: self.portals_opened, listing },
        );
    }

    pub(super) fn declare(&mut self, cursor: &Cursor, query: &Query, call: &Call) -> Result<()> {
        self.require_free_portal(&cursor.name)?;
        if !cursor.hold && call.alone && !self.begin().explicit {
            bail!(NoActiveSqlTransaction, "DECLARE CURSOR can only be used in transaction blocks");
        }
        let mut reply =
            self.query(query, &Call { prepared: None, lazily: true, ..call.clone() })?;
        let stream = reply.rows.as_mut().expect("a query that only reads");
        if cursor.hold {
            stream.detach()?;
        }
        let outputs = with_formats(stream.outputs.clone(), |_| {
            if cursor.binary { Format::Binary } else { Format::Text }
        });
        self.add_portal(&cursor.name, Some(outputs), reply.into(), call.text.into(), Some(cursor));
        Ok(())
    }

    /// FETCH, or MOVE if the rows are to be skipped.
    pub(super) fn fetch(&mut self, name: &str, mut count: usize, skip: bool) -> Result<Reply> {
        let portal = self
            .portals
            .get(name)
            .ok_or_else(|| error!(InvalidCursorName, "cursor \"{name}\" does not exist"))?;
        let (State::Running(stream, _), Some(outputs)) = (&portal.state, portal.outputs.clone())
        else {
            bail!(ObjectNotInPrerequisiteState, "portal \"{name}\" cannot be run");
        };
        let (stream, width) = (stream.clone(), outputs.len());
        // A cursor that fails is closed, since its operators may be in any state.
        self.fetching = Some(name.to_owned());
        if skip {
            let moved = stream.lock().take(count, |_, _| Ok(()))?;
            return Ok(Reply::done(format!("MOVE {moved}")));
        }
        let next = move || {
            let mut rows = Rows::new(width);
            count -= stream.lock().take(count.min(FETCHED_ROWS), |row, _| {
                rows.push(row.iter().cloned());
                Ok(())
            })?;
            Ok((!rows.is_empty()).then_some(rows))
        };
        let source = (Box::new(next) as _, self.context(Default::default(), false));
        Ok(Reply {
            rows: Some(Stream::new(outputs, Some(source), Meter::default())),
            tag: Tag::Counted("FETCH"),
        })
    }
}
