//! The signals that cancel a run, so that it ends with its outputs whole and its checkpoint saved.

use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::error::INTERRUPTED;
use crate::run::no_thread;
use crate::{Error, Monitor};

const TICK: Duration = Duration::from_millis(200);
/// A second signal ends the process at once, but only after this many ticks: `timeout`, shells and
/// some launchers send their one request twice.
const GRACE_TICKS: u32 = 3;

/// While it lives, a signal cancels the run. Afterwards one ends the process.
pub struct Signals {
    /// It guards no data, so it is `Relaxed`.
    next_kills: Arc<AtomicBool>,
    /// The thread that counts the ticks ends when this is dropped.
    _alive: Sender<()>,
}

impl Signals {
    pub fn catch(monitor: Monitor) -> Result<Signals, Error> {
        let next_kills = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM].into_iter().chain(hangups_and_warnings()) {
            flag::register_conditional_shutdown(signal, INTERRUPTED.into(), next_kills.clone())
                .and_then(|_| flag::register(signal, monitor.cancel_flag()))
                .map_err(|error| Error::System {
                    message: format!("cannot catch signals: {error}"),
                })?;
        }
        let ((alive, dropped), kills) = (channel(), next_kills.clone());
        let count_ticks = move || {
            let mut since_signal = 0;
            while dropped.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                since_signal += u32::from(monitor.is_cancelled());
                kills.fetch_or(since_signal > GRACE_TICKS, Relaxed);
            }
        };
        thread::Builder::new().name("mads-signals".into()).spawn(count_ticks).map_err(no_thread)?;
        Ok(Signals { next_kills, _alive: alive })
    }
}

impl Drop for Signals {
    fn drop(&mut self) {
        self.next_kills.store(true, Relaxed);
    }
}

/// The signal of a closed terminal, and the two with which schedulers warn a job. Whoever started
/// the process with one ignored, as `nohup` does, wants the run to go on.
#[cfg(unix)]
fn hangups_and_warnings() -> impl Iterator<Item = c_int> {
    [libc::SIGHUP, libc::SIGUSR1, libc::SIGUSR2].into_iter().filter(|&signal| !is_ignored(signal))
}

#[cfg(not(unix))]
fn hangups_and_warnings() -> impl Iterator<Item = c_int> {
    std::iter::empty()
}

#[cfg(unix)]
#[expect(unsafe_code, reason = "the standard library cannot ask how a signal is handled")]
fn is_ignored(signal: c_int) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, which holds integers and nullable pointers.
    let mut action: libc::sigaction = unsafe { std::mem::zeroed() };
    // SAFETY: without a new action the call changes nothing, and writes only to `action`.
    let status = unsafe { libc::sigaction(signal, std::ptr::null(), &raw mut action) };
    status == 0 && action.sa_sigaction == libc::SIG_IGN
}
