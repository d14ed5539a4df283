//! The `illiac` command.

fn main() {
    leave(illiac::cli::run(std::env::args_os()));
}

/// A graphics driver may still be starting on another thread. Its exit handlers would race with
/// that thread, and waiting for it would break the time limit, so they are skipped.
#[cfg(unix)]
#[allow(unsafe_code, reason = "FFI: `_exit` takes any status, and all output is flushed by now")]
fn leave(code: u8) -> ! {
    unsafe { libc::_exit(code.into()) }
}

#[cfg(not(unix))]
fn leave(code: u8) -> ! {
    std::process::exit(code.into())
}
