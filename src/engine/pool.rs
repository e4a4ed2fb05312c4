//! Threads and cancelling.

use super::Error;
use super::memory::buffer;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

/// How often the calling thread asks whether to stop.
const PATIENCE: Duration = Duration::from_millis(50);
const MOST_THREADS: usize = 1024;
const MOST_IDLE_CREWS: usize = 8;

/// The threads that the caller or the environment asks for, or `None` for all that we may use.
pub fn thread_count(asked: Option<usize>) -> Result<Option<usize>, Error> {
    let count = |text: &str| text.trim().parse().ok().filter(|&count: &usize| count > 0);
    let setting = |name| std::env::var(name).ok().filter(|text| !text.is_empty());
    if asked.is_some() {
        return Ok(asked);
    }
    if let Some(text) = setting("UNSPECK_THREADS") {
        let wrong = || Error::Invalid(format!("UNSPECK_THREADS={text:?} must be a whole number above 0"));
        return count(&text).map(Some).ok_or_else(wrong);
    }
    // OpenMP's setting may be a list. It is meant for other libraries too, so a bad value is ignored.
    Ok(setting("OMP_NUM_THREADS").and_then(|text| count(text.split(',').next()?)))
}

/// A pool that serves one call at a time. In a shared pool, a call would queue behind another call's tasks,
/// and Rayon's global pool also hangs in a forked child.
struct Crew {
    process: u32,
    pool: ThreadPool,
}

/// Crews that no call is using. Only `try_lock` it: after a fork, the thread that holds the lock may be gone.
static IDLE: Mutex<Vec<Crew>> = Mutex::new(Vec::new());

impl Crew {
    /// An idle or a new crew of at least `size` threads; `None` if the system refuses to start them.
    fn hire(size: usize) -> Option<Self> {
        let process = std::process::id();
        let idle = IDLE.try_lock().ok().and_then(|mut idle| {
            // Crews inherited through a fork have lost their threads. Dropping them could block, so they
            // leak.
            idle.extract_if(.., |crew| crew.process != process).for_each(std::mem::forget);
            idle.pop()
        });
        idle.filter(|crew| crew.pool.current_num_threads() >= size).or_else(|| {
            let builder = ThreadPoolBuilder::new().num_threads(size).thread_name(|i| format!("unspeck-{i}"));
            builder.build().ok().map(|pool| Self { process, pool })
        })
    }

    /// Keeps the crew for a later call if there is room. Otherwise it is dropped, and its threads end.
    fn release(self) {
        if let Ok(mut idle) = IDLE.try_lock()
            && idle.len() < MOST_IDLE_CREWS
        {
            idle.push(self);
        }
    }
}

/// Holds the first failure of a call, and asks the caller now and then whether to give up.
pub(super) struct Watch<'a> {
    failure: OnceLock<Error>,
    interrupted: &'a (dyn Fn() -> bool + Sync),
    caller: Thread,
    asked: Mutex<Instant>,
}

impl<'a> Watch<'a> {
    pub fn new(interrupted: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self {
            failure: OnceLock::new(),
            interrupted,
            caller: thread::current(),
            asked: Mutex::new(Instant::now()),
        }
    }

    /// Whether the call has failed or been cancelled. On the calling thread it also polls `interrupted`.
    pub fn should_stop(&self) -> bool {
        if self.failure.get().is_none() && thread::current().id() == self.caller.id() {
            let mut asked = self.asked.lock().expect("only the calling thread locks this");
            if asked.elapsed() >= PATIENCE {
                if (self.interrupted)() {
                    self.failure.get_or_init(|| Error::Cancelled);
                }
                *asked = Instant::now();
            }
        }
        self.failure.get().is_some()
    }

    /// Runs tasks `0..count` on up to `threads` threads, of which the caller's is one.
    pub fn run(&self, count: usize, threads: usize, task: &(dyn Fn(usize) + Sync)) -> Result<(), Error> {
        let next = AtomicUsize::new(0);
        let work = || {
            let tasks = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            let done =
                Error::catch(|| tasks.take_while(|&i| i < count && !self.should_stop()).for_each(task));
            if let Err(error) = done {
                self.failure.get_or_init(|| error);
            }
        };
        let helpers = threads.min(count).clamp(1, MOST_THREADS) - 1;
        match (helpers > 0).then(|| Crew::hire(helpers)).flatten() {
            None => work(),
            Some(crew) => {
                let busy = AtomicUsize::new(helpers);
                crew.pool.in_place_scope(|scope| {
                    for _ in 0..helpers {
                        scope.spawn(|_| {
                            work();
                            buffer::trim();
                            busy.fetch_sub(1, Ordering::Release);
                            self.caller.unpark();
                        });
                    }
                    work();
                    // The caller keeps polling for an interrupt while the others finish.
                    while busy.load(Ordering::Acquire) > 0 && !self.should_stop() {
                        thread::park_timeout(PATIENCE);
                    }
                });
                crew.release();
            }
        }
        self.failure.get().cloned().map_or(Ok(()), Err)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_task_runs_once() {
        let runs: Vec<_> = (0..100).map(|_| AtomicUsize::new(0)).collect();
        Watch::new(&|| false).run(100, 7, &|i| _ = runs[i].fetch_add(1, Ordering::Relaxed)).unwrap();
        assert!(runs.into_iter().all(|count| count.into_inner() == 1));
    }

    /// Returns once `count` threads have come here.
    fn meet(arrived: &AtomicUsize, count: usize) {
        let start = Instant::now();
        arrived.fetch_add(1, Ordering::Relaxed);
        while arrived.load(Ordering::Relaxed) < count {
            assert!(start.elapsed() < Duration::from_secs(20), "a helper never came");
            thread::sleep(Duration::from_millis(1));
        }
    }

    #[test]
    fn calls_side_by_side_each_get_all_their_threads() {
        for threads in [2, 5, 3] {
            let arrived = AtomicUsize::new(0);
            let call = || Watch::new(&|| false).run(threads, threads, &|_| meet(&arrived, 2 * threads));
            thread::scope(|scope| {
                let other = scope.spawn(call);
                assert_eq!([call(), other.join().unwrap()], [Ok(()), Ok(())]);
            });
        }
    }

    #[test]
    fn a_panic_becomes_an_error() {
        let result = Watch::new(&|| false).run(9, 3, &|i| assert!(i != 5, "task five"));
        assert_eq!(result, Err(Error::Internal("task five".into())));
    }

    #[test]
    fn an_interrupt_ends_endless_work() {
        assert_eq!(Watch::new(&|| true).run(usize::MAX / 2, 2, &|_| ()), Err(Error::Cancelled));
    }
}
