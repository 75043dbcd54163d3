//! The allocator, and giving the memory that it has no use for back to the system.

use std::time::Duration;

use graphite_sql::Metered;

#[global_allocator]
static ALLOCATOR: Metered<mimalloc::MiMalloc> = Metered(mimalloc::MiMalloc);

const INTERVAL: Duration = Duration::from_millis(500);

/// mimalloc releases pages only as it frees later ones, so a server that fell idle after a load
/// would keep all that the load had used.
pub fn release_in_background() -> std::io::Result<()> {
    let release = || {
        loop {
            std::thread::sleep(INTERVAL);
            // SAFETY: it takes no pointer, and any thread may call it at any time.
            #[allow(unsafe_code)]
            unsafe {
                libmimalloc_sys::mi_collect(false);
            }
        }
    };
    std::thread::Builder::new().name("release".to_owned()).spawn(release).map(drop)
}
