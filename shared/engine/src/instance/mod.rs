//! What the threads of one plugin share. The audio thread touches only the atomics.

mod checkpoint;
mod on_track;
mod saving;

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex};

use atomic_float::AtomicF64;
use panoply_dsp::BLOCK;
use panoply_formats::tracker::Calibration;

use crate::settings::Settings;
use crate::state::{FullState, State};
use crate::track::Track;
use crate::{
    Config, Flags, HeadphoneFiles, MAX_CHANNELS, Meters, ObjectScale, Product, RemoteSettings, Setup, Table,
    Values, lock, voices,
};
pub use checkpoint::Checkpoint;

/// The rate that is assumed until a host or a file says otherwise, in hertz.
const DEFAULT_RATE: f64 = 48_000.0;

/// Counts of changes, by which other threads notice them. A change of one kind counts for the later kinds too.
#[derive(Default)]
struct Revisions {
    setup: AtomicU64,
    /// Of anything saved that is no parameter.
    saved: AtomicU64,
    /// Of anything that an editor shows.
    shown: AtomicU64,
}

impl Revisions {
    fn count_setup_change(&self) {
        self.setup.fetch_add(1, AcqRel);
        self.count_saved_change();
    }

    fn count_saved_change(&self) {
        self.saved.fetch_add(1, AcqRel);
        self.count_shown_change();
    }

    fn count_shown_change(&self) {
        self.shown.fetch_add(1, AcqRel);
    }
}

/// One plugin on one track.
pub struct Instance {
    product: Product,
    table: &'static Table,
    values: Box<[AtomicF64]>,
    /// Parameters that the audio thread has yet to hear of.
    pub(crate) unplayed: Flags,
    /// Parameters that remote control has changed and the host has yet to hear of.
    pub unreported: Flags,
    /// The levels that the audio thread measures.
    pub meters: Meters,
    setup: Mutex<Arc<Setup>>,
    headphone_files: Mutex<HeadphoneFiles>,
    settings: Mutex<Settings>,
    remote_settings: Mutex<RemoteSettings>,
    config: Mutex<Config>,
    track_name: Mutex<String>,
    track_colour: Mutex<Option<[u8; 3]>>,
    is_soloed_elsewhere: AtomicBool,
    track: Mutex<Track>,
    channel_limit: AtomicUsize,
    notice: Mutex<Option<String>>,
    latency: AtomicUsize,
    /// That of the signal chain, and what the air and the LFE sends add while they are on.
    tail: AtomicUsize,
    effects_tail: AtomicUsize,
    /// How many of those are on. A host asks for the tail with every block.
    effects_on: AtomicIsize,
    revisions: Revisions,
}

impl Instance {
    /// A new instance, whose layout follows its track.
    pub fn new(product: Product) -> Arc<Self> {
        let instance = Self::with(State::new(product));
        lock(&instance.track).is_followed = true;
        instance
    }

    /// An instance with this state, whose layout stays whatever its track does.
    pub fn with(state: impl Into<FullState>) -> Arc<Self> {
        let FullState { state: State { product, values, setup, settings }, headphone_files, remote } =
            state.into();
        Arc::new(Self {
            product,
            table: product.table(),
            values: values.data.iter().map(|&value| AtomicF64::new(value)).collect(),
            unplayed: Flags::new(product.table()),
            unreported: Flags::new(product.table()),
            meters: Meters::new(),
            setup: Mutex::new(Arc::new(setup)),
            headphone_files: Mutex::new(headphone_files),
            settings: Mutex::new(settings),
            remote_settings: Mutex::new(remote),
            config: Mutex::new(Config { rate: DEFAULT_RATE, inputs: MAX_CHANNELS, outputs: MAX_CHANNELS }),
            track_name: Mutex::default(),
            track_colour: Mutex::default(),
            is_soloed_elsewhere: false.into(),
            track: Mutex::new(Track::new(product)),
            channel_limit: usize::MAX.into(),
            notice: Mutex::default(),
            latency: BLOCK.into(),
            tail: 0.into(),
            effects_tail: 0.into(),
            effects_on: (voices::effects_on(&values) as isize).into(),
            revisions: Default::default(),
        })
    }

    /// Which plugin it is.
    pub fn product(&self) -> Product {
        self.product
    }

    /// Its parameters.
    pub fn table(&self) -> &'static Table {
        self.table
    }

    pub(crate) fn setup_revision(&self) -> u64 {
        self.revisions.setup.load(Acquire)
    }

    /// It changes with the setup and the settings.
    pub fn saved_revision(&self) -> u64 {
        self.revisions.saved.load(Acquire)
    }

    /// It changes with everything that an editor shows, but for the meters.
    pub fn revision(&self) -> u64 {
        self.revisions.shown.load(Acquire)
    }

    /// Says that something on show has changed.
    pub fn touch(&self) {
        self.revisions.count_shown_change();
    }

    /// A parameter's plain value, by its index.
    pub fn get(&self, index: usize) -> f64 {
        self.values[index].load(Relaxed)
    }

    /// A copy of every value.
    pub fn values(&self) -> Values {
        let mut values = Values::defaults(self.table());
        for (index, value) in values.data.iter_mut().enumerate() {
            *value = self.get(index);
        }
        values
    }

    /// Records a value that reaches the audio thread another way, and returns it as recorded.
    pub fn show(&self, index: usize, value: f64) -> f64 {
        let spec = self.table().spec(index);
        let value = if value.is_nan() { self.get(index) } else { spec.snap(value) };
        let before = self.values[index].swap(value, Relaxed);
        if value != before {
            let [was_on, is_on] = [before, value].map(|value| voices::is_effect_on(spec, value));
            if is_on != was_on {
                self.effects_on.fetch_add(if is_on { 1 } else { -1 }, Relaxed);
            }
            self.touch();
        }
        value
    }

    /// Changes a parameter from any thread. The audio thread takes it up before its next block.
    pub fn set(&self, index: usize, value: f64) {
        self.show(index, value);
        self.unplayed.raise(index);
    }

    /// As [`Self::set`], for a change that the host does not know of.
    pub fn set_remotely(&self, index: usize, value: f64) {
        let before = self.get(index);
        let after = self.show(index, value);
        if after != before {
            self.unplayed.raise(index);
            self.unreported.raise(index);
        }
    }

    /// The layout and the loaded responses.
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
            self.revisions.count_setup_change();
        }
    }

    /// The measured room and the headphone correction.
    pub fn headphone_files(&self) -> HeadphoneFiles {
        lock(&self.headphone_files).clone()
    }

    /// Replaces them, and has the signal chain built again if they differ.
    pub fn set_headphone_files(&self, files: HeadphoneFiles) {
        let mut current = lock(&self.headphone_files);
        if *current != files {
            *current = files;
            self.revisions.count_setup_change();
        }
    }

    /// A copy of the settings.
    pub fn settings(&self) -> Settings {
        lock(&self.settings).clone()
    }

    /// Whether a head tracker or OSC is on.
    pub fn is_remote_controlled(&self) -> bool {
        lock(&self.settings).network.is_on()
    }

    /// Changes the settings under their lock.
    pub fn edit_settings(&self, edit: impl FnOnce(&mut Settings)) {
        let mut settings = lock(&self.settings);
        let before = settings.clone();
        edit(&mut settings);
        if *settings != before {
            self.revisions.count_saved_change();
        }
    }

    /// A copy of the tracker's calibration and the objects' scales.
    pub fn remote_settings(&self) -> RemoteSettings {
        lock(&self.remote_settings).clone()
    }

    /// What a desk has said of a source's distances. The source is counted from 0.
    pub fn object_scale(&self, source: usize) -> ObjectScale {
        lock(&self.remote_settings).objects.get(&(source + 1)).copied().unwrap_or_default()
    }

    /// Changes the [`Self::remote_settings`] under their lock.
    pub fn edit_remote_settings(&self, edit: impl FnOnce(&mut RemoteSettings)) {
        let mut settings = lock(&self.remote_settings);
        let before = settings.clone();
        edit(&mut settings);
        if *settings != before {
            self.revisions.count_saved_change();
        }
    }

    /// Sets or forgets the tracker's calibration. Inverted and recentred angles were for the axes before.
    pub fn calibrate_tracker(&self, calibration: Option<Calibration>) {
        self.edit_settings(|settings| {
            settings.network.invert[..3].fill(false);
            settings.network.centre[..3].fill(0.0);
            self.edit_remote_settings(|remote| remote.tracker.calibration = calibration);
        });
    }

    pub(crate) fn publish(&self, config: &Config, latency: usize, tail: usize) {
        self.set_config(*config);
        self.latency.store(latency, Relaxed);
        self.tail.store(tail, Relaxed);
        self.effects_tail.store(voices::effects_tail(config.rate), Relaxed);
    }

    /// Brings the latency and the tail up to date now, by building a renderer that is not played.
    pub fn measure(&self) {
        crate::worker::build(self, &self.values(), &self.config());
    }

    /// The bus that it plays on, or is about to.
    pub fn config(&self) -> Config {
        *lock(&self.config)
    }

    /// Says which bus it is about to play on.
    pub fn set_config(&self, config: Config) {
        *lock(&self.config) = config;
        self.touch();
    }

    /// The latency of the signal chain that was built last, in samples.
    pub fn latency(&self) -> usize {
        self.latency.load(Relaxed)
    }

    /// Samples that it rings on for, after its latency.
    pub fn tail(&self) -> usize {
        let has_effects = self.effects_on.load(Relaxed) > 0;
        self.tail.load(Relaxed) + if has_effects { self.effects_tail.load(Relaxed) } else { 0 }
    }

    /// The track's name, where the host tells it.
    pub fn track(&self) -> String {
        lock(&self.track_name).clone()
    }

    /// Takes the track's name from the host.
    pub fn set_track(&self, name: &str) {
        name.clone_into(&mut lock(&self.track_name));
        self.touch();
    }

    /// The track's red, green and blue, where the host tells them.
    pub fn track_colour(&self) -> Option<[u8; 3]> {
        *lock(&self.track_colour)
    }

    /// Takes the track's colour from the host.
    pub fn set_track_colour(&self, colour: [u8; 3]) {
        *lock(&self.track_colour) = Some(colour);
        self.touch();
    }

    /// Whether a source of another instance in its link is soloed, which silences its own that are not.
    pub fn is_soloed_elsewhere(&self) -> bool {
        self.is_soloed_elsewhere.load(Relaxed)
    }

    /// Takes that from the link.
    pub fn set_soloed_elsewhere(&self, is_soloed: bool) {
        let was_soloed = self.is_soloed_elsewhere.swap(is_soloed, Relaxed);
        if is_soloed != was_soloed {
            self.touch();
        }
    }

    /// Leaves a message for the user.
    pub fn report(&self, message: String) {
        *lock(&self.notice) = Some(message);
        self.touch();
    }

    /// The last message for the user, once.
    pub fn take_notice(&self) -> Option<String> {
        lock(&self.notice).take()
    }
}
