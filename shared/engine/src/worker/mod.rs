//! The work that is done off the audio thread: building signal chains, designing filters and freeing both.
//!
//! The audio thread asks for work by sending the instance's only [`Job`] through a one-slot queue, and gets
//! the same one back with the result. Asking therefore allocates nothing, and results cannot overtake each
//! other.

mod pool;

use std::sync::Arc;
use std::thread;

use panoply_dsp::BLOCK;
use panoply_dsp::convolver::Kernel;
use rtrb::{Consumer, Producer, RingBuffer};

use crate::products::Situation;
use crate::signal_chain::{Designers, Filters, SignalChain};
use crate::{Config, Instance, Values, catch_panic};
use pool::Membership;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Task {
    /// A new signal chain for this bus.
    Rebuild(Config),
    /// New filters for the chain that was built last.
    Redesign(Filters),
    /// More voices for that chain.
    Grow,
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
                self.kernel = designers.filters.of(filters).as_mut().and_then(|design| design(&self.values))
            }
            Task::Grow => designers.voices.iter_mut().for_each(|make| make(&self.values)),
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
    requests: Producer<Box<Job>>,
    results: Consumer<Box<Job>>,
    membership: Option<Membership>,
}

impl Worker {
    pub(crate) fn new(instance: Arc<Instance>, mut designers: Designers) -> Self {
        let (requests, mut inbox) = RingBuffer::<Box<Job>>::new(1);
        let (mut outbox, results) = RingBuffer::new(1);
        let work = move || {
            let Ok(mut job) = inbox.pop() else { return };
            if let Err(cause) = catch_panic(|| job.run(&instance, &mut designers)) {
                instance.report(format!("{cause}. The last good settings play on."));
            }
            // The queue has room for the only job.
            let _ = outbox.push(job);
        };
        Self { requests, results, membership: Membership::new(work) }
    }

    /// False if the system refused to start any thread.
    pub(crate) fn is_running(&self) -> bool {
        self.membership.is_some()
    }

    pub(crate) fn send(&mut self, job: Box<Job>) {
        if let Some(membership) = &self.membership {
            let _ = self.requests.push(job);
            membership.request();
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
