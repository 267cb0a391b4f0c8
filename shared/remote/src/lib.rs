//! Remote control: head trackers, OSC, and the link by which instances share a layout and a listener.
//!
//! One thread serves all instances in a binary. It sets parameters as an editor would, so nothing here
//! touches the audio thread, and all of it works with the editor closed.

mod connection;
mod deprecated;
mod link;
mod memory;
mod osc_handler;
mod predictor;
mod sockets;
mod status;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use panoply_dsp::wfs::Point;
use panoply_engine::settings::Link;
use panoply_engine::{Instance, Listen, catch_panic, lock};
use panoply_formats::tracker::Sample;

use connection::Connection;
pub use deprecated::*;
pub use link::{LinkInfo, LinkedTrack, Peer, PeerSource, SourceSwitch, first_free_object, open_links};
use link::{Membership, Shown};
use memory::Memory;
use status::Report;
pub use status::{LastPacket, Status};

/// The service thread looks at every instance at least this often.
const LONGEST_PAUSE: Duration = Duration::from_millis(25);

type Hook = Box<dyn FnMut() + Send>;

/// One instance that is served.
struct Client {
    instance: Arc<Instance>,
    /// None once its [`Remote`] is dropped.
    connection: Mutex<Option<Connection>>,
    hooks: Mutex<Vec<Hook>>,
}

impl Client {
    /// Does what is due, and says how long it can then be left alone.
    fn serve(&self) -> Duration {
        let pause = lock(&self.connection).as_mut().map_or(Duration::MAX, Connection::step);
        for hook in lock(&self.hooks).iter_mut() {
            hook();
        }
        pause
    }
}

struct ServiceThread {
    handle: JoinHandle<()>,
    should_stop: Arc<AtomicBool>,
}

static CLIENTS: Mutex<Vec<Arc<Client>>> = Mutex::new(Vec::new());
static SERVICE: Mutex<Option<ServiceThread>> = Mutex::new(None);

impl ServiceThread {
    fn start() -> Option<Self> {
        let should_stop = Arc::new(AtomicBool::new(false));
        let flag = should_stop.clone();
        let work = move || {
            while !flag.load(Ordering::Acquire) {
                thread::park_timeout(serve_all());
            }
        };
        let handle = thread::Builder::new().name("panoply-remote".to_owned()).spawn(work).ok()?;
        Some(Self { handle, should_stop })
    }

    fn stop(self) {
        self.should_stop.store(true, Ordering::Release);
        self.handle.thread().unpark();
        let _ = self.handle.join();
    }
}

/// Says how long the thread may then sleep.
fn serve_all() -> Duration {
    let clients = lock(&CLIENTS).clone();
    let mut pause = LONGEST_PAUSE;
    for client in clients {
        match catch_panic(|| client.serve()) {
            Ok(allowed) => pause = pause.min(allowed),
            Err(cause) => client.instance.report(cause),
        }
    }
    pause
}

/// Serves an instance for as long as it lives, by that instance's [`panoply_engine::settings::Settings`].
pub struct Remote {
    client: Arc<Client>,
}

impl Remote {
    /// The first one in a binary starts the service thread.
    pub fn new(instance: Arc<Instance>) -> Self {
        let client = Arc::new(Client {
            connection: Mutex::new(Some(Connection::new(instance.clone()))),
            instance,
            hooks: Mutex::default(),
        });
        let mut service = lock(&SERVICE);
        lock(&CLIENTS).push(client.clone());
        if service.is_none() {
            *service = ServiceThread::start();
        }
        Self { client }
    }

    /// Calls `hook` on the service thread, 40 times a second or more, until [`Self::stop_polling`].
    pub fn poll(&self, hook: impl FnMut() + Send + 'static) {
        lock(&self.client.hooks).push(Box::new(hook));
    }

    /// No hook is running when this returns.
    pub fn stop_polling(&self) {
        lock(&self.client.hooks).clear();
    }

    fn report(&self) -> Report {
        lock(&self.client.connection).as_ref().map(Connection::report).unwrap_or_default()
    }

    /// What the sockets are doing.
    pub fn status(&self) -> Status {
        self.report().status
    }

    /// The last packet that came to any of its ports.
    pub fn last_packet(&self) -> Option<LastPacket> {
        self.report().last_packet
    }

    /// What the tracker is sending now, for a calibration.
    pub fn tracker_sample(&self) -> Sample {
        self.report().sample
    }

    /// The other instances in its link.
    pub fn peers(&self) -> Vec<Peer> {
        self.others().into_iter().map(|shown| shown.peer).collect()
    }

    /// Those of [`Self::peers`] that play their own sources on headphones.
    pub fn peers_on_headphones(&self) -> Vec<Peer> {
        self.others().into_iter().filter(|shown| shown.is_on_headphones).map(|shown| shown.peer).collect()
    }

    fn others(&self) -> Vec<Shown> {
        self.in_link(Membership::others)
    }

    /// Does nothing where it is in no link.
    fn in_link<T: Default>(&self, work: impl FnOnce(&Membership, &Memory) -> T) -> T {
        let connection = lock(&self.client.connection);
        let link = connection.as_ref().and_then(Connection::link);
        link.map(|(membership, memory)| work(membership, memory)).unwrap_or_default()
    }

    /// The other instances in its link, with what an editor needs to work them.
    pub fn tracks(&self) -> Vec<LinkedTrack> {
        self.in_link(Membership::tracks)
    }

    /// Asks another `member` to move a source to a point of the plan. Its gesture lasts while such requests come.
    pub fn move_source(&self, member: u64, source: usize, to: Point) {
        self.in_link(|_, memory| Membership::request_move(memory, member, source, to));
    }

    /// Asks another `member` to mute or solo a source, or to stop that.
    pub fn switch_source(&self, member: u64, source: usize, switch: SourceSwitch, is_on: bool) {
        self.in_link(|_, memory| Membership::request_switch(memory, member, source, switch, is_on));
    }

    /// Switches `listen` in every instance of its link, but for those that monitor the others' feeds.
    pub fn switch_link_to(&self, listen: Listen) {
        if let Some(connection) = lock(&self.client.connection).as_ref() {
            connection.request_listen(listen);
        }
    }

    /// Joins the open link of this name and takes its layout, or else opens one with this instance's.
    pub fn join(&self, name: &str) {
        let new = LinkInfo::new(name);
        self.enter(open_links().iter().find(|link| link.name == new.name).unwrap_or(&new));
    }

    /// Joins this very link, or opens it if it is not open.
    pub fn enter(&self, link: &LinkInfo) {
        let link = Link { name: link.name.clone(), id: link.id, member: 0 };
        self.client.instance.edit_settings(|settings| settings.room = Some(link));
    }

    /// Leaves its link. The instance keeps the layout, and the link keeps the ports.
    pub fn leave(&self) {
        self.client.instance.edit_settings(|settings| {
            settings.room = None;
            settings.network.osc = false;
            settings.network.tracker = None;
        });
    }

    /// Makes the tracker's present pose the front and the origin.
    pub fn recentre(&self) {
        let raw = self.status().raw_pose;
        self.client.instance.edit_settings(|settings| settings.network.centre = raw);
    }
}

impl Drop for Remote {
    /// The last one stops the thread, which must be gone before a host unloads its code.
    fn drop(&mut self) {
        self.stop_polling();
        *lock(&self.client.connection) = None;
        let mut service = lock(&SERVICE);
        let was_last = {
            let mut clients = lock(&CLIENTS);
            clients.retain(|client| !Arc::ptr_eq(client, &self.client));
            clients.is_empty()
        };
        if was_last && let Some(thread) = service.take() {
            thread.stop();
        }
    }
}
