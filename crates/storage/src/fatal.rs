//! Ending the process when it can no longer be trusted.
//!
//! A panic in a statement unwinds to its session, which reports an error and rolls back. That is
//! safe only while the panic leaves nothing shared half changed, and no job undone. So the code for
//! which that does not hold runs under a [`Vital`], and a panic there ends the process. The next
//! start recovers as it does after any crash.

/// `EX_SOFTWARE` of `sysexits.h`.
const EXIT_STATUS: i32 = 70;
/// Logging can block, on a full pipe for one. An alarm then ends the process.
const SECONDS_TO_LOG: u32 = 5;

/// Ends the process if a panic unwinds past it.
#[must_use]
pub struct Vital {
    /// As the log says it, after "a panic in".
    place: &'static str,
    /// A rollback takes locks while an earlier, harmless panic unwinds.
    began_in_panic: bool,
}

impl Vital {
    #[inline]
    pub fn new(place: &'static str) -> Self {
        Self { place, began_in_panic: std::thread::panicking() }
    }
}

impl Drop for Vital {
    #[inline]
    fn drop(&mut self) {
        if std::thread::panicking() && !self.began_in_panic {
            end_process(format_args!("a panic in {}, from which a restart recovers", self.place));
        }
    }
}

/// Logs `cause` and exits at once, with no checkpoint and no destructor.
#[cold]
#[allow(unsafe_code)]
pub(crate) fn end_process(cause: std::fmt::Arguments) -> ! {
    // SAFETY: it takes no pointer.
    unsafe { libc::alarm(SECONDS_TO_LOG) };
    tracing::error!("{cause}; the process ends");
    // SAFETY: it takes no pointer, and runs none of this process's code.
    unsafe { libc::_exit(EXIT_STATUS) }
}

/// Panics on a test's request, and does nothing in a release build.
///
/// With `GRAPHITE_PANIC_AT='the log:20'`, the first to come to that place after 20 commits panics.
#[inline]
pub fn panic_point(place: &str) {
    if cfg!(debug_assertions) {
        injection::visit(place);
    }
}

pub(crate) const COMMIT_POINT: &str = "the commit leader";

mod injection {
    use std::sync::LazyLock;
    use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

    static REQUEST: LazyLock<Option<(String, u64)>> = LazyLock::new(|| {
        let request = std::env::var("GRAPHITE_PANIC_AT").ok()?;
        let (place, commits) = request.rsplit_once(':')?;
        Some((place.to_owned(), commits.parse().ok()?))
    });
    static COMMITS: AtomicU64 = AtomicU64::new(0);
    static HAS_FIRED: AtomicBool = AtomicBool::new(false);

    pub fn visit(place: &str) {
        let Some((wanted, after)) = &*REQUEST else { return };
        let commits = COMMITS.fetch_add(u64::from(place == super::COMMIT_POINT), Relaxed);
        if place == wanted && commits >= *after && !HAS_FIRED.swap(true, Relaxed) {
            panic!("GRAPHITE_PANIC_AT asked for this");
        }
    }
}
