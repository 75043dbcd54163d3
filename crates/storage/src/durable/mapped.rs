//! Mapped files, and naming the one that the system could not read.
//!
//! Reading a page that lies past the end of its file, or on a failing disk, raises SIGBUS in the
//! middle of any code. The process cannot go on, but the address tells which file it was.

#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::ffi::{c_int, c_void};
use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::sync::OnceLock;

use memmap2::{Mmap, MmapOptions};
use parking_lot::Mutex;

use crate::fatal::end_process;

/// Each mapping's length and file, by its address. No thread reads a mapping while it holds this.
static MAPPINGS: Mutex<BTreeMap<usize, (usize, PathBuf)>> = Mutex::new(BTreeMap::new());
static EARLIER_HANDLER: OnceLock<libc::sigaction> = OnceLock::new();

pub(super) struct Mapped(Mmap);

impl Mapped {
    pub fn new(file: &File, path: PathBuf) -> io::Result<Self> {
        EARLIER_HANDLER.get_or_init(install_handler);
        // SAFETY: the directory's lock keeps other servers out, and this one changes no file
        // while it is mapped: mains are immutable, and the log is unmapped before it is written.
        let map = unsafe { MmapOptions::new().populate().map(file)? };
        MAPPINGS.lock().insert(map.as_ptr().addr(), (map.len(), path));
        Ok(Self(map))
    }
}

impl AsRef<[u8]> for Mapped {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Drop for Mapped {
    fn drop(&mut self) {
        MAPPINGS.lock().remove(&self.0.as_ptr().addr());
    }
}

/// Returns the handler that it replaces.
fn install_handler() -> libc::sigaction {
    // SAFETY: zeros are a valid `sigaction`, and the handler has the form that SA_SIGINFO asks for.
    unsafe {
        let (mut new, mut old): (libc::sigaction, libc::sigaction) = std::mem::zeroed();
        new.sa_sigaction = on_bus_error as extern "C" fn(_, _, _) as libc::sighandler_t;
        new.sa_flags = libc::SA_SIGINFO;
        libc::sigaction(libc::SIGBUS, &new, &mut old);
        old
    }
}

/// It may lock and allocate, since the thread was reading one of our files and so was in neither
/// the allocator nor the logger.
extern "C" fn on_bus_error(_: c_int, cause: *mut libc::siginfo_t, _: *mut c_void) {
    // SAFETY: the system passes a valid `siginfo_t`, which for this signal holds an address.
    let address = unsafe { (*cause).si_addr() }.addr();
    if let Some((start, (len, path))) = MAPPINGS.lock().range(..=address).next_back()
        && address - start < *len
    {
        let (path, offset) = (path.display(), address - start);
        end_process(format_args!(
            "could not read byte {offset} of \"{path}\": the file was cut short, or the disk failed"
        ));
    }
    // The fault is not ours. It comes again on return, and goes to whoever had it before.
    if let Some(earlier) = EARLIER_HANDLER.get() {
        // SAFETY: it is what the system gave back for this signal.
        unsafe { libc::sigaction(libc::SIGBUS, earlier, std::ptr::null_mut()) };
    }
}
