//! Answers the messages of the extended query protocol, up to Sync.

use graphite_sql::Session;
use graphite_types::Result;
use pgwire::messages::data::NoData;
use pgwire::messages::extendedquery::{
    BindComplete, CloseComplete, ParseComplete, PortalSuspended,
};

use crate::wire::request::{Bind, Execute, Parse, Target};
use crate::wire::{Channel, Fields};

pub fn parse(body: &[u8], session: &mut Session, channel: &mut Channel) -> Result<()> {
    let Parse { name, sql, type_oids } = Fields::whole(body, Parse::read)?;
    session.parse(name, sql, &type_oids)?;
    channel.outbox.put(&ParseComplete::new())
}

pub fn bind(body: &[u8], session: &mut Session, channel: &mut Channel) -> Result<()> {
    let bind = Fields::whole(body, Bind::read)?;
    session.bind(bind.portal, bind.statement, &bind.formats, &bind.values, &bind.result_formats)?;
    channel.outbox.put(&BindComplete::new())
}

pub fn describe(body: &[u8], session: &mut Session, channel: &mut Channel) -> Result<()> {
    let columns = match Fields::whole(body, Target::read)? {
        Target::Portal(name) => session.describe_portal(name)?,
        Target::Statement(name) => {
            let (parameters, columns) = session.describe_statement(name)?;
            channel.outbox.parameter_description(&parameters)?;
            columns
        }
    };
    match columns.as_deref() {
        Some(columns) => channel.outbox.row_description(columns),
        None => channel.outbox.put(&NoData::new()),
    }
}

pub fn execute(body: &[u8], session: &mut Session, channel: &mut Channel) -> Result<()> {
    let Execute { portal, most_rows } = Fields::whole(body, Execute::read)?;
    let finished = session.execute_portal(portal, most_rows, channel)?;
    if finished { Ok(()) } else { channel.outbox.put(&PortalSuspended::new()) }
}

pub fn close(body: &[u8], session: &mut Session, channel: &mut Channel) -> Result<()> {
    match Fields::whole(body, Target::read)? {
        Target::Statement(name) => session.close_statement(name),
        Target::Portal(name) => session.close_portal(name),
    }
    channel.outbox.put(&CloseComplete::new())
}

pub fn flush(body: &[u8], session: &mut Session, channel: &mut Channel) -> Result<()> {
    Fields::whole(body, |_| Ok(()))?;
    channel.flush(&session.idle_limit())
}

pub fn sync(body: &[u8], session: &mut Session, _: &mut Channel) -> Result<()> {
    let well_formed = Fields::whole(body, |_| Ok(())).inspect_err(|_| session.fail());
    well_formed.and(session.sync())
}
