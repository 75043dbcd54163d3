//! The allocator, and giving the memory that it has no use for back to the system.

use std::time::Duration;

use graphite_sql::{Metered, on_pooled_threads};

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
    let release = || {
        loop {
            std::thread::sleep(INTERVAL);
            on_pooled_threads(collect);
            collect();
        }
    };
    std::thread::Builder::new().name("release".to_owned()).spawn(release).map(drop)
}
