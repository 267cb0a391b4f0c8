//! The thread that builds renderers, designs filters and frees both.
//!
//! One [`Order`] goes back and forth, so nothing is allocated to ask and results cannot overtake each other.

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use panoply_dsp::convolver::Kernel;
use rtrb::{Consumer, Producer, RingBuffer};

use crate::stage::{Designer, Stage};
use crate::{Config, Instance, Values, contain};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Task {
    Rebuild(Config),
    Redesign,
    /// Only frees what the order carries.
    Tidy,
}

/// On the way out it carries what is to be freed, and on the way back what was made.
pub struct Order {
    pub task: Task,
    pub values: Values,
    pub stage: Option<Box<Stage>>,
    pub kernel: Option<Box<Kernel>>,
}

pub struct Workshop {
    orders: Option<Producer<Box<Order>>>,
    deliveries: Consumer<Box<Order>>,
    thread: Option<JoinHandle<()>>,
}

/// Builds a stage and publishes its latency.
pub fn build(instance: &Instance, values: &Values, config: &Config) -> (Box<Stage>, Option<Designer>) {
    let (render, designer) =
        instance.product().build(values, &instance.setup(), config, &instance.channel_roles());
    instance.publish(config, panoply_dsp::BLOCK + render.latency(), render.tail());
    (Stage::new(render, config), designer)
}

impl Workshop {
    pub fn new(instance: Arc<Instance>, mut designer: Option<Designer>) -> Self {
        let (orders, mut inbox) = RingBuffer::<Box<Order>>::new(1);
        let (mut outbox, deliveries) = RingBuffer::new(1);
        let work = move || {
            while !inbox.is_abandoned() {
                let Ok(mut order) = inbox.pop() else {
                    thread::park();
                    continue;
                };
                (order.stage, order.kernel) = (None, None);
                let done = contain(|| match order.task {
                    Task::Rebuild(config) => {
                        let built = build(&instance, &order.values, &config);
                        (order.stage, designer) = (Some(built.0), built.1);
                    }
                    Task::Redesign => order.kernel = designer.as_ref().map(|design| design(&order.values)),
                    Task::Tidy => {}
                });
                done.unwrap_or_else(|cause| {
                    instance.report(format!("{cause}. The last good settings play on."))
                });
                // The queue has room for the only order.
                let _ = outbox.push(order);
            }
        };
        Self {
            orders: Some(orders),
            deliveries,
            thread: thread::Builder::new().name("panoply-design".to_owned()).spawn(work).ok(),
        }
    }

    pub fn is_running(&self) -> bool {
        self.thread.is_some()
    }

    /// Waking a thread does not wait for it.
    pub fn send(&mut self, order: Box<Order>) {
        if let Some((orders, thread)) = self.orders.as_mut().zip(self.thread.as_ref()) {
            let _ = orders.push(order);
            thread.thread().unpark();
        }
    }

    pub fn receive(&mut self, wait: bool) -> Option<Box<Order>> {
        while wait && self.deliveries.is_empty() && !self.deliveries.is_abandoned() {
            thread::yield_now();
        }
        self.deliveries.pop().ok()
    }
}

impl Drop for Workshop {
    /// The thread must be gone before a host unloads its code.
    fn drop(&mut self) {
        self.orders = None;
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}
