//! Numbered tasks on several threads, with their results in order.

use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};
use std::sync::{Mutex, PoisonError, mpsc};
use std::thread;

use crate::Error;
use crate::run::no_thread;

/// Runs each task on a thread with one of the workers, and gives the results to `consume` on this
/// one. No task starts more than `window` ahead of that, which bounds the memory. After a `Break`,
/// the tasks under way are still waited for.
pub(super) fn run_in_order<W: Send, T: Send>(
    workers: &mut [W],
    tasks: Range<u32>,
    window: usize,
    run: impl Fn(&mut W, u32) -> T + Sync,
    mut consume: impl FnMut(T) -> ControlFlow<()>,
) -> Result<(), Error> {
    let (offer, offered) = mpsc::channel();
    let offered = Mutex::new(offered);
    let take = || offered.lock().unwrap_or_else(PoisonError::into_inner);
    thread::scope(|scope| {
        // Owned here, so that the threads end however this does.
        let (offer, (finish, finished)) = (offer, mpsc::channel());
        for worker in workers.iter_mut().take(tasks.len()) {
            let (finish, run, take) = (finish.clone(), &run, &take);
            let work = move || {
                while let Some(task) = { take().recv().ok() } {
                    let result = std::panic::AssertUnwindSafe(|| run(worker, task));
                    if finish.send((task, std::panic::catch_unwind(result))).is_err() {
                        break;
                    }
                }
            };
            thread::Builder::new()
                .name("mads-member".into())
                .spawn_scoped(scope, work)
                .map_err(no_thread)?;
        }
        let (mut later, mut early) = (tasks.clone(), BTreeMap::new());
        let mut offer_next = || {
            later
                .next()
                .inspect(|&task| offer.send(task).expect("the receiver outlives the scope"));
        };
        (0..window).for_each(|_| offer_next());
        for task in tasks {
            let result = loop {
                match early.remove(&task) {
                    Some(result) => break result,
                    None => early.extend(finished.recv().ok()),
                }
            };
            if consume(result.unwrap_or_else(|panic| std::panic::resume_unwind(panic))).is_break() {
                break;
            }
            offer_next();
        }
        Ok(())
    })
}
