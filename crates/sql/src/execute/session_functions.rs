//! Functions that need the session.

use std::time::{Duration, Instant};

use graphite_plan::SessionFunction::{self, *};
use graphite_storage::cores::Activity;
use graphite_types::{Result, Type, Value, bail};

use super::Context;
use crate::engine::ACTIVE;
use crate::session::Settings;

impl Context {
    /// The function, its parameters, and what it returns.
    pub fn session_function(
        name: &str,
        arguments: &[Type],
    ) -> Option<(SessionFunction, &'static [Type], Type)> {
        Some(match (name, arguments.len()) {
            ("nextval", 1) => (NextValue, &[Type::RegClass], Type::Int8),
            ("currval", 1) => (CurrentValue, &[Type::RegClass], Type::Int8),
            ("lastval", 0) => (LastValue, &[], Type::Int8),
            ("setval", 2) => (SetValue, &[Type::RegClass, Type::Int8], Type::Int8),
            ("setval", 3) => (SetValue, &[Type::RegClass, Type::Int8, Type::Bool], Type::Int8),
            ("current_setting", 1) => (Setting, &[Type::Text], Type::Text),
            ("current_setting", 2) => (Setting, &[Type::Text, Type::Bool], Type::Text),
            ("set_config", 3) => (SetSetting, &[Type::Text, Type::Text, Type::Bool], Type::Text),
            ("pg_sleep", 1) => (Sleep, &[Type::Float8], Type::Void),
            ("pg_advisory_unlock_all", 0) => (UnlockAll, &[], Type::Void),
            ("pg_backend_pid", 0) => (BackendId, &[], Type::Int4),
            ("pg_cancel_backend", 1) => (Cancel, &[Type::Int4], Type::Bool),
            ("pg_terminate_backend", 1) => (Terminate, &[Type::Int4], Type::Bool),
            ("pg_postmaster_start_time", 0) => (ServerStart, &[], Type::TimestampTz),
            _ => return None,
        })
    }

    pub(super) fn call_session(
        &self,
        function: SessionFunction,
        arguments: &[Value],
    ) -> Result<Value> {
        if function != SetSetting && arguments.iter().any(Value::is_null) {
            return Ok(Value::Null);
        }
        let flag = |index: usize, default| arguments.get(index).map_or(Ok(default), Value::as_bool);
        let sequence = || self.sequence(&arguments[0]);
        Ok(match function {
            NextValue => Value::Int(self.next_value(&sequence()?)?),
            CurrentValue => Value::Int(self.current_value(&*sequence()?)?),
            LastValue => Value::Int(self.last_value()?),
            SetValue => {
                Value::Int(self.set_value(&sequence()?, arguments[1].as_int()?, flag(2, true)?)?)
            }
            Position => Value::Int(self.sequence_state(&*sequence()?).value),
            IsCalled => Value::Bool(self.sequence_state(&*sequence()?).used),
            Setting => match self.setting(arguments[0].as_text()?) {
                Err(_) if flag(1, false)? => Value::Null,
                shown => shown?,
            },
            SetSetting => self.set_setting(arguments)?,
            Sleep => self.sleep(arguments[0].as_float()?).map(|()| Value::text(""))?,
            UnlockAll => Value::text(""),
            BackendId => Value::Int(self.connection.backend.id.into()),
            Cancel | Terminate => {
                Value::Bool(self.signal(arguments[0].as_int()? as i32, function)?)
            }
            ServerStart => Value::Timestamp(self.connection.engine.started),
        })
    }

    /// With what this statement has asked for, which the session takes over when it ends.
    fn setting(&self, name: &str) -> Result<Value> {
        let (changes, mut changed) = (self.connection.changed_settings.lock(), None);
        if let Some((name, Some(value), _)) =
            changes.iter().rfind(|change| change.0.eq_ignore_ascii_case(name))
        {
            changed.insert(Settings::clone(&self.settings)).set(name, value)?;
        }
        let settings = changed.as_ref().unwrap_or(&self.settings);
        Ok(Value::text(settings.show(name, self.transaction.isolation(), self.read_only)?.1))
    }

    fn set_setting(&self, arguments: &[Value]) -> Result<Value> {
        let [Value::Text(name), value, local] = arguments else {
            bail!(NullValueNotAllowed, "SET requires parameter name");
        };
        let change = (
            name.to_ascii_lowercase(),
            value.as_text().ok().map(str::to_owned),
            *local == Value::Bool(true),
        );
        let (mut changes, resets) = (self.connection.changed_settings.lock(), change.1.is_none());
        changes.retain(|earlier| (&earlier.0, earlier.2) != (&change.0, change.2));
        changes.push(change);
        drop(changes);
        match resets {
            true => Ok(Value::text(
                Settings::new(self.connection.engine.limits())
                    .get(name)
                    .map_or("", |default| default.1),
            )),
            false if name.starts_with("transaction_") => Ok(value.clone()),
            false => self.setting(name),
        }
    }

    fn sleep(&self, seconds: f64) -> Result<()> {
        let (_idle, started) = (Activity::waiting(), Instant::now());
        while started.elapsed().as_secs_f64() < seconds {
            self.check()?;
            std::thread::sleep(Duration::from_millis(2));
        }
        Ok(())
    }

    /// False if there is no such session.
    fn signal(&self, id: i32, signal: SessionFunction) -> Result<bool> {
        let Some(backend) = self.connection.engine.backends.lock().get(id) else {
            return Ok(false);
        };
        if signal == Terminate {
            backend.terminate();
        } else if backend.activity.lock().state == ACTIVE {
            backend.interrupt.cancel();
        }
        self.check().map(|()| true)
    }
}
