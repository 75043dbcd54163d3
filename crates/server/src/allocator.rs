//! The allocator, and giving the memory that it has no use for back to the system.

use std::time::Duration;

use graphite_sql::{Metered, Vital, on_pooled_threads, panic_point};

#[global_allocator]
static ALLOCATOR: Metered<mimalloc::MiMalloc> = Metered(mimalloc::MiMalloc);

const INTERVAL: Duration = Duration::from_millis(500);

fn collect() {
    // SAFETY: it takes no pointer, and any thread may call it at any time.
    #[allow(unsafe_code)]
    unsafe {
        libmimalloc_sys::mi_collect(false);
    }
}

/// mimalloc releases a thread's pages only as that thread goes on allocating, so a server that
/// fell idle after a load would keep all that the load had used.
pub fn release_in_background() -> std::io::Result<()> {
    const PLACE: &str = "the release thread";
    let release = || {
        let _vital = Vital::new(PLACE);
        loop {
            std::thread::sleep(INTERVAL);
            panic_point(PLACE);
            on_pooled_threads(collect);
            collect();
        }
    };
    std::thread::Builder::new().name("release".to_owned()).spawn(release).map(drop)
}
