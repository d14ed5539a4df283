//! Locks and threads that outlive trouble elsewhere, such as a panic in a lost device's driver.

use std::panic::resume_unwind;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs two calls, the second on a thread of its own if that is wanted and one can be started.
pub(crate) fn both<T: Send>(
    side_by_side: bool,
    first: impl FnOnce() -> T,
    second: impl FnOnce() -> T + Send,
) -> (T, T) {
    let waiting = Mutex::new(Some(second));
    let second = || lock(&waiting).take().map(|call| call());
    thread::scope(|scope| {
        let helper = side_by_side.then(|| thread::Builder::new().spawn_scoped(scope, second));
        let first = first();
        let second = match helper {
            Some(Ok(helper)) => helper.join().unwrap_or_else(|panic| resume_unwind(panic)),
            _ => second(),
        };
        (first, second.expect("it is called once"))
    })
}
