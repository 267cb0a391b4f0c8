//! What the threads of one plugin share. The audio thread touches only the atomics.

mod on_track;

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex};

use atomic_float::AtomicF64;
use panoply_dsp::BLOCK;

use crate::settings::Settings;
use crate::state::{Loaded, State};
use crate::track::Track;
use crate::{Config, Flags, MAX_CHANNELS, Meters, Product, Setup, Table, Values, lock};

/// Places in [`Instance::revisions`]. A change of one kind counts for the later kinds too.
const SETUP: usize = 0;
const SAVED: usize = 1;
const SHOWN: usize = 2;

/// One plugin on one track.
pub struct Instance {
    product: Product,
    values: Box<[AtomicF64]>,
    /// Parameters that the audio thread has yet to hear of.
    pub(crate) unplayed: Flags,
    /// Parameters that remote control has changed and the host has yet to hear of.
    pub unreported: Flags,
    pub meters: Meters,
    setup: Mutex<Arc<Setup>>,
    settings: Mutex<Settings>,
    config: Mutex<Config>,
    track_name: Mutex<String>,
    track: Mutex<Track>,
    channel_limit: AtomicUsize,
    notice: Mutex<Option<String>>,
    latency: AtomicUsize,
    tail: AtomicUsize,
    /// Counts of changes: to the setup, to anything saved that is no parameter, and to anything on show.
    revisions: [AtomicU64; 3],
}

impl Instance {
    /// A new instance, whose layout follows its track.
    pub fn new(product: Product) -> Arc<Self> {
        let instance = Self::with(State::new(product));
        lock(&instance.track).is_followed = true;
        instance
    }

    pub fn with(State { product, values, setup, settings }: State) -> Arc<Self> {
        Arc::new(Self {
            product,
            values: values.data.iter().map(|&value| AtomicF64::new(value)).collect(),
            unplayed: Flags::new(product.table()),
            unreported: Flags::new(product.table()),
            meters: Meters::new(),
            setup: Mutex::new(Arc::new(setup)),
            settings: Mutex::new(settings),
            config: Mutex::new(Config { rate: 48_000.0, inputs: MAX_CHANNELS, outputs: MAX_CHANNELS }),
            track_name: Mutex::default(),
            track: Mutex::new(Track::new(product)),
            channel_limit: usize::MAX.into(),
            notice: Mutex::default(),
            latency: BLOCK.into(),
            tail: 0.into(),
            revisions: Default::default(),
        })
    }

    pub fn product(&self) -> Product {
        self.product
    }

    pub fn table(&self) -> &'static Table {
        self.product.table()
    }

    fn revise(&self, from: usize) {
        self.revisions[from..].iter().for_each(|revision| _ = revision.fetch_add(1, AcqRel));
    }

    pub(crate) fn setup_revision(&self) -> u64 {
        self.revisions[SETUP].load(Acquire)
    }

    /// It changes with the setup and the settings.
    pub fn saved_revision(&self) -> u64 {
        self.revisions[SAVED].load(Acquire)
    }

    /// It changes with everything that an editor shows, but for the meters.
    pub fn revision(&self) -> u64 {
        self.revisions[SHOWN].load(Acquire)
    }

    /// Says that something on show has changed.
    pub fn touch(&self) {
        self.revise(SHOWN);
    }

    pub fn get(&self, index: usize) -> f64 {
        self.values[index].load(Relaxed)
    }

    pub fn values(&self) -> Values {
        let mut values = Values::defaults(self.table());
        values.data.iter_mut().enumerate().for_each(|(index, value)| *value = self.get(index));
        values
    }

    /// Records a value that reaches the audio thread another way, and returns it as recorded.
    pub fn show(&self, index: usize, value: f64) -> f64 {
        let value = if value.is_nan() { self.get(index) } else { self.table().spec(index).snap(value) };
        if self.values[index].swap(value, Relaxed) != value {
            self.touch();
        }
        value
    }

    pub fn set(&self, index: usize, value: f64) {
        self.show(index, value);
        self.unplayed.raise(index);
    }

    /// As [`Self::set`], for a change that the host does not know of.
    pub fn set_remotely(&self, index: usize, value: f64) {
        if self.get(index) != self.show(index, value) {
            self.unplayed.raise(index);
            self.unreported.raise(index);
        }
    }

    pub fn setup(&self) -> Arc<Setup> {
        lock(&self.setup).clone()
    }

    /// An edit that changes the layout makes it the user's, so that it no longer follows the track.
    pub fn edit_setup(&self, edit: impl FnOnce(&mut Setup)) {
        let mut changes_layout = false;
        self.replace_setup(|setup| {
            let before = setup.layout.clone();
            edit(setup);
            changes_layout = setup.layout != before;
        });
        if changes_layout {
            lock(&self.track).stop_following();
        }
    }

    fn replace_setup(&self, edit: impl FnOnce(&mut Setup)) {
        let mut current = lock(&self.setup);
        let mut setup = Setup::clone(&current);
        edit(&mut setup);
        if setup != **current {
            *current = Arc::new(setup);
            self.revise(SETUP);
        }
    }

    pub fn settings(&self) -> Settings {
        lock(&self.settings).clone()
    }

    /// Whether a head tracker or OSC is on.
    pub fn is_remote_controlled(&self) -> bool {
        lock(&self.settings).network.is_on()
    }

    pub fn edit_settings(&self, edit: impl FnOnce(&mut Settings)) {
        let mut settings = lock(&self.settings);
        let before = settings.clone();
        edit(&mut settings);
        if *settings != before {
            self.revise(SAVED);
        }
    }

    pub fn state(&self) -> State {
        State {
            product: self.product,
            values: self.values(),
            setup: Setup::clone(&self.setup()),
            settings: self.settings(),
        }
    }

    /// What a host is to save: the [`State`] with these values, and what the instance knows of its track.
    pub fn save(&self, values: Values) -> Vec<u8> {
        let track = lock(&self.track).to_save();
        State { values, ..self.state() }.write_with_track(Some(&track))
    }

    /// Takes what it understands of saved state, and leaves a notice about the rest. State that it cannot
    /// read at all changes nothing.
    pub fn load(&self, bytes: &[u8]) -> Result<(), String> {
        let Loaded { state, track: saved_track, faults } = self
            .state()
            .read_with_track(bytes)
            .inspect_err(|cause| self.report(format!("The saved state was not loaded: {cause}.")))?;
        self.table().indices().for_each(|index| self.set(index, state.values.at(index)));
        lock(&self.track).stop_following();
        // Both change under one lock, so that the room never takes the new layout for an edit.
        self.edit_settings(|settings| {
            *settings = Settings { loads: settings.loads + 1, ..state.settings };
            self.edit_setup(|setup| *setup = state.setup);
        });
        if let Some(saved) = saved_track {
            self.edit_track(|track| track.saved = saved);
        }
        if !faults.is_empty() {
            self.report(format!("Part of the saved state was not loaded: {}.", faults.join("; ")));
        }
        Ok(())
    }

    pub(crate) fn publish(&self, config: &Config, latency: usize, tail: usize) {
        self.set_config(*config);
        self.latency.store(latency, Relaxed);
        self.tail.store(tail, Relaxed);
    }

    /// Brings the latency and the tail up to date now, by building a renderer that is not played.
    pub fn measure(&self) {
        crate::workshop::build(self, &self.values(), &self.config());
    }

    /// The bus that it plays on, or is about to.
    pub fn config(&self) -> Config {
        *lock(&self.config)
    }

    pub fn set_config(&self, config: Config) {
        *lock(&self.config) = config;
        self.touch();
    }

    /// Of the renderer that was built last, in samples.
    pub fn latency(&self) -> usize {
        self.latency.load(Relaxed)
    }

    /// Samples that it rings on for, after its latency.
    pub fn tail(&self) -> usize {
        self.tail.load(Relaxed)
    }

    /// The track's name, where the host tells it.
    pub fn track(&self) -> String {
        lock(&self.track_name).clone()
    }

    pub fn set_track(&self, name: &str) {
        name.clone_into(&mut lock(&self.track_name));
        self.touch();
    }

    /// Leaves a message for the user.
    pub fn report(&self, message: String) {
        *lock(&self.notice) = Some(message);
        self.touch();
    }

    pub fn take_notice(&self) -> Option<String> {
        lock(&self.notice).take()
    }
}
