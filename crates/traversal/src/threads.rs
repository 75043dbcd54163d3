//! Spreading a level over threads.

use graphite_storage::cores::Activity;

/// Runs `work` once for each of `workers`: the first on this thread, the rest on rayon's.
pub(crate) fn run_each<W: Send>(workers: &mut [W], work: impl Fn(&mut W) + Sync) {
    match workers {
        [] => {}
        [only] => work(only),
        [first, rest @ ..] => {
            let _busy = Activity::with_helpers(rest.len());
            rayon::in_place_scope(|scope| {
                rest.iter_mut().for_each(|worker| scope.spawn(|_| work(worker)));
                work(first);
            });
        }
    }
}
