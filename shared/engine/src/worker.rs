//! The thread that builds signal chains, designs filters and frees both.
//!
//! The audio thread asks for work by sending the instance's only [`Job`] through a one-slot queue, and gets
//! the same one back with the result. Asking therefore allocates nothing, and results cannot overtake each
//! other.

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use panoply_dsp::BLOCK;
use panoply_dsp::convolver::Kernel;
use rtrb::{Consumer, Producer, RingBuffer};

use crate::products::Situation;
use crate::signal_chain::{Designers, Filters, SignalChain};
use crate::{Config, Instance, Values, catch_panic};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Task {
    /// A new signal chain for this bus.
    Rebuild(Config),
    /// New filters for the chain that was built last.
    Redesign(Filters),
    /// Only frees what the job carries.
    Free,
}

/// On the way to the worker it carries what is to be freed, and on the way back what was made.
pub(crate) struct Job {
    pub(crate) task: Task,
    pub(crate) values: Values,
    pub(crate) chain: Option<Box<SignalChain>>,
    pub(crate) kernel: Option<Box<Kernel>>,
}

impl Job {
    pub(crate) fn new(values: Values) -> Box<Self> {
        Box::new(Self { task: Task::Free, values, chain: None, kernel: None })
    }

    fn run(&mut self, instance: &Instance, designers: &mut Designers) {
        self.chain = None;
        self.kernel = None;
        match self.task {
            Task::Rebuild(config) => {
                let (chain, new_designers) = build(instance, &self.values, &config);
                self.chain = Some(chain);
                *designers = new_designers;
            }
            Task::Redesign(filters) => {
                self.kernel = designers.of(filters).as_mut().and_then(|design| design(&self.values))
            }
            Task::Free => {}
        }
    }
}

/// Builds a signal chain, and publishes its latency and its tail.
pub(crate) fn build(instance: &Instance, values: &Values, config: &Config) -> (Box<SignalChain>, Designers) {
    let situation = Situation { values, setup: &instance.setup(), config, roles: &instance.channel_roles() };
    let built = instance.product().build(situation, &instance.headphone_files());
    instance.publish(config, BLOCK + built.processing.latency(), built.processing.tail());
    (SignalChain::new(built.processing, config), built.designers)
}

/// The audio thread's end of the queues.
pub(crate) struct Worker {
    /// Dropping it tells the thread to end.
    requests: Option<Producer<Box<Job>>>,
    results: Consumer<Box<Job>>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    pub(crate) fn new(instance: Arc<Instance>, mut designers: Designers) -> Self {
        let (requests, mut inbox) = RingBuffer::<Box<Job>>::new(1);
        let (mut outbox, results) = RingBuffer::new(1);
        let work = move || {
            while !inbox.is_abandoned() {
                let Ok(mut job) = inbox.pop() else {
                    thread::park();
                    continue;
                };
                if let Err(cause) = catch_panic(|| job.run(&instance, &mut designers)) {
                    instance.report(format!("{cause}. The last good settings play on."));
                }
                // The queue has room for the only job.
                let _ = outbox.push(job);
            }
        };
        let thread = thread::Builder::new().name("panoply-design".to_owned()).spawn(work).ok();
        Self { requests: Some(requests), results, thread }
    }

    /// False if the system refused to start its thread.
    pub(crate) fn is_running(&self) -> bool {
        self.thread.is_some()
    }

    /// Waking a thread does not wait for it.
    pub(crate) fn send(&mut self, job: Box<Job>) {
        if let (Some(requests), Some(thread)) = (&mut self.requests, &self.thread) {
            let _ = requests.push(job);
            thread.thread().unpark();
        }
    }

    /// The job, if it is done. Only an offline bounce may `wait` for it.
    pub(crate) fn receive(&mut self, wait: bool) -> Option<Box<Job>> {
        while wait && self.results.is_empty() && !self.results.is_abandoned() {
            thread::yield_now();
        }
        self.results.pop().ok()
    }
}

impl Drop for Worker {
    /// The thread must be gone before a host unloads its code.
    fn drop(&mut self) {
        self.requests = None;
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}
