//! The threads that all instances of a binary share.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, Weak};
use std::thread::{self, JoinHandle};

use crate::lock;

/// With two or more, one instance's long rebuild holds up no other's head tracking.
const THREADS: std::ops::RangeInclusive<usize> = 2..=4;

type Work = Box<dyn FnMut() + Send>;

/// One instance's place in the pool.
struct Client {
    is_waiting: AtomicBool,
    /// None once it has left.
    work: Mutex<Option<Work>>,
}

#[derive(Default)]
struct Shared {
    /// The one that was served last is at the back.
    clients: Mutex<VecDeque<Arc<Client>>>,
    is_idle: [AtomicBool; *THREADS.end()],
    should_stop: AtomicBool,
}

impl Shared {
    fn next_client(&self) -> Option<Arc<Client>> {
        let mut clients = lock(&self.clients);
        let place = clients.iter().position(|client| client.is_waiting.swap(false, SeqCst))?;
        let client = clients.remove(place)?;
        clients.push_back(client.clone());
        Some(client)
    }

    /// A thread says that it is idle before it looks, so a request is either seen or wakes it.
    fn serve(&self, thread: usize) {
        while !self.should_stop.load(SeqCst) {
            self.is_idle[thread].store(true, SeqCst);
            let Some(client) = self.next_client() else {
                thread::park();
                continue;
            };
            self.is_idle[thread].store(false, SeqCst);
            if let Some(work) = lock(&client.work).as_mut() {
                work();
            }
        }
    }
}

struct Pool {
    shared: Arc<Shared>,
    threads: Vec<JoinHandle<()>>,
}

impl Pool {
    /// There is none if the system refuses to start any thread.
    fn start() -> Option<Arc<Self>> {
        let shared = Arc::new(Shared::default());
        let spawn = |index: usize| {
            let shared = shared.clone();
            thread::Builder::new().name("panoply-design".to_owned()).spawn(move || shared.serve(index)).ok()
        };
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let threads: Vec<_> = (0..cores.clamp(*THREADS.start(), *THREADS.end())).map_while(spawn).collect();
        (!threads.is_empty()).then(|| Arc::new(Self { shared, threads }))
    }
}

impl Drop for Pool {
    /// The threads must be gone before a host unloads their code.
    fn drop(&mut self) {
        self.shared.should_stop.store(true, SeqCst);
        for thread in self.threads.drain(..) {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}

/// The right to have one piece of work done, again and again. The pool lasts as long as any of these.
pub(super) struct Membership {
    pool: Arc<Pool>,
    client: Arc<Client>,
}

impl Membership {
    pub(super) fn new(work: impl FnMut() + Send + 'static) -> Option<Self> {
        static POOL: Mutex<Weak<Pool>> = Mutex::new(Weak::new());
        let mut known = lock(&POOL);
        let pool = known.upgrade().or_else(Pool::start)?;
        *known = Arc::downgrade(&pool);
        let client = Arc::new(Client { is_waiting: false.into(), work: Mutex::new(Some(Box::new(work))) });
        lock(&pool.shared.clients).push_back(client.clone());
        Some(Self { pool, client })
    }

    /// Has the work done once more. It takes no lock, and waking a thread does not wait for it.
    pub(super) fn request(&self) {
        self.client.is_waiting.store(true, SeqCst);
        let mut threads = self.pool.threads.iter().zip(&self.pool.shared.is_idle);
        if let Some((idle, _)) = threads.find(|(_, is_idle)| is_idle.swap(false, SeqCst)) {
            idle.thread().unpark();
        }
    }
}

impl Drop for Membership {
    /// The work is not running when this returns.
    fn drop(&mut self) {
        lock(&self.pool.shared.clients).retain(|client| !Arc::ptr_eq(client, &self.client));
        *lock(&self.client.work) = None;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;
    use std::sync::mpsc::channel;
    use std::time::Duration;

    use super::*;

    #[test]
    fn many_members_are_served_by_few_threads_while_one_is_busy() {
        let (release, held) = channel::<()>();
        let (report, served) = channel();
        let member = |number: usize| {
            let report = report.clone();
            Membership::new(move || report.send((number, thread::current().id())).unwrap()).unwrap()
        };
        let members: Vec<_> = (0..64).map(member).collect();
        let busy = Membership::new(move || _ = held.recv()).unwrap();
        busy.request();
        let mut threads = HashSet::new();
        for _ in 0..50 {
            members.iter().for_each(Membership::request);
            let round: Vec<_> =
                (0..64).map(|_| served.recv_timeout(Duration::from_secs(20)).unwrap()).collect();
            assert_eq!(round.iter().map(|(number, _)| number).collect::<HashSet<_>>().len(), 64);
            threads.extend(round.into_iter().map(|(_, thread)| thread));
        }
        drop(release);
        assert!(threads.len() <= *THREADS.end());
    }
}
