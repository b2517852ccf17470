//! Threads that share a queue of tasks.

use crate::error::{Error, Result};
use parking_lot::{Condvar, Mutex};
use std::{
    collections::VecDeque,
    panic::{AssertUnwindSafe, catch_unwind},
    thread,
};

/// Who does an experiment's runs, and who is told of them. Neither affects a result.
#[derive(Clone, Copy)]
pub struct Workers<'a> {
    pub jobs: usize,
    pub watcher: &'a (dyn Fn(Step) + Sync),
}

impl Workers<'_> {
    pub fn unwatched(jobs: usize) -> Self {
        Self { jobs, watcher: &|_| {} }
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Step {
    /// This many more runs are to come.
    Planned(u64),
    Ran,
    /// A run was read back from an earlier attempt.
    Recalled,
}

/// The number of threads to use unless told otherwise.
pub fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

struct Queue<T> {
    waiting: VecDeque<T>,
    busy: usize,
    outcome: Result<()>,
}

/// Does `tasks` in order on up to `jobs` threads. The tasks that one returns go to the front of the
/// queue. An error lets those under way finish, and starts no more.
pub fn work<T: Send>(
    jobs: usize,
    tasks: VecDeque<T>,
    perform: impl Fn(T) -> Result<Vec<T>> + Sync,
) -> Result<()> {
    let queue = Mutex::new(Queue { waiting: tasks, busy: 0, outcome: Ok(()) });
    let changed = Condvar::new();
    let serve = || {
        let mut guard = queue.lock();
        while guard.outcome.is_ok() {
            let Some(task) = guard.waiting.pop_front() else {
                if guard.busy == 0 {
                    return;
                }
                changed.wait(&mut guard);
                continue;
            };
            guard.busy += 1;
            let outcome =
                parking_lot::MutexGuard::unlocked(&mut guard, || caught(|| perform(task)));
            guard.busy -= 1;
            match outcome {
                Ok(more) => more.into_iter().rev().for_each(|task| guard.waiting.push_front(task)),
                Err(error) => guard.outcome = Err(error),
            }
            changed.notify_all();
        }
    };
    thread::scope(|scope| {
        // If the system grants fewer threads, those that it grants do all the work.
        for _ in 1..jobs {
            if thread::Builder::new().spawn_scoped(scope, serve).is_err() {
                break;
            }
        }
        serve();
    });
    queue.into_inner().outcome
}

/// `[make(0), make(1), …]`, in that order however the threads finish.
pub fn map<T: Send>(jobs: usize, count: usize, make: impl Fn(usize) -> T + Sync) -> Result<Vec<T>> {
    let slots: Vec<_> = (0..count).map(|_| Mutex::new(None)).collect();
    work(jobs.min(count), (0..count).collect(), |index| {
        *slots[index].lock() = Some(make(index));
        Ok(Vec::new())
    })?;
    Ok(slots.into_iter().filter_map(Mutex::into_inner).collect())
}

/// Turns a panic into an error.
pub fn caught<T>(task: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(task)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Err(Error::system(format!("a bug in thrashlab stopped it: {text}")))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn added_tasks_go_first() {
        let order = Mutex::new(Vec::new());
        let perform = |task| {
            order.lock().push(task);
            Ok(if task == 1 { vec![10, 11] } else { vec![] })
        };
        work(1, [1, 2].into(), perform).unwrap();
        assert_eq!(order.into_inner(), [1, 10, 11, 2]);
    }

    #[test]
    fn idle_threads_wait_for_added_tasks() {
        let both = std::sync::Barrier::new(2);
        let leaders = Mutex::new(0);
        let perform = |first: bool| {
            if !first {
                let is_leader = both.wait().is_leader();
                *leaders.lock() += u32::from(is_leader);
            }
            Ok(if first { vec![false; 2] } else { vec![] })
        };
        work(2, [true].into(), perform).unwrap();
        assert_eq!(leaders.into_inner(), 1);
    }

    #[test]
    fn a_panic_is_an_error_and_no_hang() {
        let error = map(4, 9, |index| assert!(index != 5, "five")).unwrap_err();
        assert!(error.to_string().contains("five"));
    }
}
