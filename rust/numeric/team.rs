//! Threads that share a piece of work, and the means to stop them.
//!
//! Each piece of work starts its own rayon pool. A global pool has no threads in a forked child,
//! and would make one caller's work queue behind another's.

use super::error::{Error, Result};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, mpsc};
use std::thread::ThreadId;
use std::time::{Duration, Instant};

const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// Asks the caller now and then whether to go on, always on the caller's own thread.
pub struct Watch<'a> {
    go_on: &'a (dyn Fn(usize) -> bool + Sync),
    caller: ThreadId,
    last_poll: Mutex<Instant>,
    stopped: AtomicBool,
    done: AtomicUsize,
}

impl<'a> Watch<'a> {
    /// `go_on` gets the number of finished replicates.
    pub fn new(go_on: &'a (dyn Fn(usize) -> bool + Sync)) -> Self {
        Self {
            go_on,
            caller: std::thread::current().id(),
            last_poll: Mutex::new(Instant::now()),
            stopped: AtomicBool::new(false),
            done: AtomicUsize::new(0),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Team<'a> {
    pub workers: usize,
    pub watch: Option<&'a Watch<'a>>,
}

impl Team<'_> {
    pub const ALONE: Team<'static> = Team { workers: 1, watch: None };

    /// This team's watch with one thread, for work inside a parallel loop.
    pub fn solo(self) -> Self {
        Self { workers: 1, ..self }
    }

    pub fn count_done(self, replicates: usize) {
        if let Some(watch) = self.watch {
            watch.done.fetch_add(replicates, Relaxed);
        }
    }

    /// Fails once the caller has asked to stop.
    pub fn check(self) -> Result<()> {
        let Some(watch) = self.watch else { return Ok(()) };
        if !watch.stopped.load(Relaxed) && std::thread::current().id() == watch.caller {
            let mut last_poll = watch.last_poll.lock().expect("only the caller locks it");
            if last_poll.elapsed() >= POLL_INTERVAL {
                watch.stopped.store(!(watch.go_on)(watch.done.load(Relaxed)), Relaxed);
                *last_poll = Instant::now();
            }
        }
        if watch.stopped.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Hands out `tasks`. Every thread calls `worker` once, and gives its tasks to what that returns.
    pub fn share<T, W: FnMut(T)>(
        self,
        tasks: impl ExactSizeIterator<Item = T> + Send,
        worker: impl Fn() -> W + Sync,
    ) -> Result<()> {
        let helpers = self.workers.min(tasks.len()).saturating_sub(1);
        let tasks = Mutex::new(tasks);
        let next = || tasks.lock().ok()?.next();
        let work = || {
            let mut perform = None;
            while self.check().is_ok()
                && let Some(task) = next()
            {
                perform.get_or_insert_with(&worker)(task);
            }
        };
        // Where the system refuses more threads, the caller does it all.
        let pool = (helpers > 0).then(|| rayon::ThreadPoolBuilder::new().num_threads(helpers).build().ok());
        match pool.flatten() {
            None => work(),
            Some(pool) => pool.in_place_scope(|scope| {
                let (busy, all_idle) = mpsc::channel::<()>();
                for _ in 0..helpers {
                    let (busy, work) = (busy.clone(), &work);
                    scope.spawn(move |_| {
                        work();
                        drop(busy);
                    });
                }
                drop(busy);
                work();
                // Only this thread can see an interrupt, so it keeps looking while the others finish.
                while all_idle.recv_timeout(POLL_INTERVAL) == Err(mpsc::RecvTimeoutError::Timeout) {
                    self.check().ok();
                }
            }),
        }
        self.check()
    }

    /// `task(i)` for each `i` below `count`, in order, whatever the number of threads.
    pub fn map<R: Send>(self, count: usize, task: impl Fn(usize) -> R + Sync) -> Result<Vec<R>> {
        let mut results: Vec<Option<R>> = (0..count).map(|_| None).collect();
        self.share(results.iter_mut().enumerate(), || |(i, result): (usize, &mut Option<R>)| *result = Some(task(i)))?;
        Ok(results.into_iter().flatten().collect())
    }

    /// The sum of the vectors that `task(i, total)` adds to. The order of additions is fixed, so the
    /// rounding does not depend on the number of threads.
    pub fn total(self, count: usize, len: usize, task: impl Fn(usize, &mut [f64]) + Sync) -> Result<Vec<f64>> {
        const MOST_PARTS: usize = 32;
        const MOST_VALUES: usize = 1 << 22;
        let parts = count.min(MOST_PARTS).min((MOST_VALUES / len.max(1)).max(2));
        let subtotals = self.map(parts, |part| {
            let mut subtotal = vec![0.0; len];
            for i in (part..count).step_by(parts).take_while(|_| self.check().is_ok()) {
                task(i, &mut subtotal);
            }
            subtotal
        })?;
        let mut total = vec![0.0; len];
        subtotals.iter().for_each(|subtotal| super::sums::add_scaled(&mut total, 1.0, subtotal));
        Ok(total)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn totals_have_the_same_bits_for_any_number_of_threads() {
        let total = |workers| Team { workers, watch: None }.total(1000, 1, |i, sum| sum[0] += (i as f64).sin());
        assert_eq!(total(1), total(3));
    }

    #[test]
    fn a_refusal_stops_every_thread() {
        let watch = Watch::new(&|_| false);
        let team = Team { workers: 2, watch: Some(&watch) };
        let started = AtomicUsize::new(0);
        let outcome = team.map(5000, |_| {
            started.fetch_add(1, Relaxed);
            std::thread::sleep(Duration::from_millis(1));
        });
        assert_eq!(outcome, Err(Error::Cancelled));
        assert!(started.into_inner() < 5000);
    }
}
