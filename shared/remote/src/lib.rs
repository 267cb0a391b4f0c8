//! Remote control: head trackers, OSC, and the link that lets instances share a room.
//!
//! One thread serves all instances in a binary. It sets parameters as an editor would, so nothing here
//! touches the audio thread, and all of it works with the editor closed.

mod commands;
mod link;
mod memory;
mod ports;
mod station;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use panoply_engine::settings::Room;
use panoply_engine::{Instance, contain, lock};

pub use link::{Listing, Peer, PeerSource, rooms};
pub use ports::Status;
use station::Station;

type Hook = Box<dyn FnMut() + Send>;

struct Client {
    instance: Arc<Instance>,
    station: Mutex<Option<Station>>,
    hooks: Mutex<Vec<Hook>>,
}

static CLIENTS: Mutex<Vec<Arc<Client>>> = Mutex::new(Vec::new());
static SERVICE: Mutex<Option<(JoinHandle<()>, Arc<AtomicBool>)>> = Mutex::new(None);

fn serve(stop: &AtomicBool) {
    while !stop.load(Ordering::Acquire) {
        let (clients, mut pause) = (lock(&CLIENTS).clone(), Duration::from_millis(25));
        for client in clients {
            let served = contain(|| {
                pause = lock(&client.station).as_mut().map_or(pause, |station| station.step().min(pause));
                lock(&client.hooks).iter_mut().for_each(|hook| hook());
            });
            served.unwrap_or_else(|cause| client.instance.report(cause));
        }
        thread::park_timeout(pause);
    }
}

/// Serves an instance for as long as it lives, by that instance's [`panoply_engine::settings::Settings`].
pub struct Remote(Arc<Client>);

impl Remote {
    pub fn new(instance: Arc<Instance>) -> Self {
        let client = Arc::new(Client {
            station: Mutex::new(Some(Station::new(instance.clone()))),
            instance,
            hooks: Mutex::default(),
        });
        let mut service = lock(&SERVICE);
        lock(&CLIENTS).push(client.clone());
        if service.is_none() {
            let stop = Arc::new(AtomicBool::new(false));
            let stopped = stop.clone();
            *service = thread::Builder::new()
                .name("panoply-remote".to_owned())
                .spawn(move || serve(&stopped))
                .ok()
                .map(|thread| (thread, stop));
        }
        Self(client)
    }

    /// Calls `hook` on the service thread, 40 times a second or more, until [`Self::stop_polling`].
    pub fn poll(&self, hook: impl FnMut() + Send + 'static) {
        lock(&self.0.hooks).push(Box::new(hook));
    }

    /// No hook is running when this returns.
    pub fn stop_polling(&self) {
        lock(&self.0.hooks).clear();
    }

    pub fn status(&self) -> Status {
        lock(&self.0.station).as_ref().map(Station::status).unwrap_or_default()
    }

    /// The other instances in its room.
    pub fn peers(&self) -> Vec<Peer> {
        lock(&self.0.station).as_ref().map(Station::peers).unwrap_or_default()
    }

    /// Joins the open room of this name and takes its layout, or else opens one with this instance's.
    pub fn join(&self, name: &str) {
        let new = Listing::new(name);
        self.enter(rooms().iter().find(|room| room.name == new.name).unwrap_or(&new));
    }

    pub fn enter(&self, room: &Listing) {
        self.0.instance.edit_settings(|settings| {
            settings.room = Some(Room { name: room.name.clone(), id: room.id, member: 0 })
        });
    }

    /// It keeps the room's layout. The room keeps its ports.
    pub fn leave(&self) {
        self.0.instance.edit_settings(|settings| {
            (settings.room, settings.network.osc, settings.network.tracker) = (None, false, None)
        });
    }

    /// Makes the tracker's present pose the front and the origin.
    pub fn recentre(&self) {
        let raw = self.status().raw_pose;
        self.0.instance.edit_settings(|settings| settings.network.centre = raw);
    }
}

impl Drop for Remote {
    /// The last one stops the thread, which must be gone before a host unloads its code.
    fn drop(&mut self) {
        self.stop_polling();
        *lock(&self.0.station) = None;
        let mut service = lock(&SERVICE);
        let mut clients = lock(&CLIENTS);
        clients.retain(|client| !Arc::ptr_eq(client, &self.0));
        let last = service.take_if(|_| clients.is_empty());
        drop(clients);
        if let Some((thread, stop)) = last {
            stop.store(true, Ordering::Release);
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}
