//! Acting on a signal while this thread is busy with a statement.

use std::io;

use graphite_sql::Vital;
use tokio::signal::unix::{SignalKind, signal};

/// From now on, the signal no longer ends the process.
pub fn on_signal(kind: SignalKind, act: impl Fn() + Send + 'static) -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let mut signals = runtime.block_on(async { signal(kind) })?;
    let listen = async move {
        let _vital = Vital::new("the signal thread");
        while signals.recv().await.is_some() {
            act();
        }
    };
    std::thread::Builder::new()
        .name("signal".to_owned())
        .spawn(move || runtime.block_on(listen))
        .map(drop)
}
