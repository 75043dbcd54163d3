//! The functions that need a session, which the executor runs itself.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SessionFunction {
    NextValue,
    CurrentValue,
    LastValue,
    SetValue,
    /// The columns `last_value` and `is_called` of a sequence.
    Position,
    IsCalled,
    Setting,
    SetSetting,
    Sleep,
    BackendId,
    Cancel,
    Terminate,
    ServerStart,
    /// No advisory lock can be held, but pools call this to reset a session.
    UnlockAll,
}

impl SessionFunction {
    pub fn is_volatile(self) -> bool {
        !matches!(self, Self::Setting | Self::BackendId | Self::ServerStart)
    }
}
