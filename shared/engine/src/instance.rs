//! What the threads of one plugin share. The audio thread touches only the atomics.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex};

use atomic_float::{AtomicF32, AtomicF64};
use panoply_dsp::{BLOCK, Block};

use crate::settings::Settings;
use crate::state::State;
use crate::{Config, MAX_CHANNELS, Product, Setup, Table, Values, lock};

/// A set of parameters, without locks.
pub struct Flags(Box<[AtomicU64]>);

impl Flags {
    pub fn new(table: &Table) -> Self {
        Self(table.indices().step_by(64).map(|_| AtomicU64::new(0)).collect())
    }

    pub fn raise(&self, index: usize) {
        self.0[index / 64].fetch_or(1 << (index % 64), Release);
    }

    pub fn any(&self) -> bool {
        self.0.iter().any(|word| word.load(Relaxed) != 0)
    }

    /// Lowers all, and names those that were raised.
    pub fn drain(&self, mut each: impl FnMut(usize)) {
        for (n, word) in self.0.iter().enumerate().filter(|word| word.1.load(Relaxed) != 0) {
            let mut bits = word.swap(0, Acquire);
            while bits != 0 {
                each(64 * n + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        }
    }
}

/// The loudspeakers' signals, measured only while an editor watches.
pub struct Meters {
    watchers: AtomicUsize,
    /// For each channel: the peak, the mean square, and the mean product with the sum of all channels.
    channels: [[AtomicF32; 3]; MAX_CHANNELS],
    limiter: AtomicF32,
}

impl Meters {
    pub fn watch(&self, on: bool) {
        self.watchers.store(on.into(), Relaxed);
        self.clear();
    }

    pub(crate) fn clear(&self) {
        self.channels.iter().flatten().for_each(|reading| reading.store(0.0, Relaxed));
        self.limiter.store(1.0, Relaxed);
    }

    /// A channel's falling peak, its mean square, and its signed share of the pressure at the centre.
    pub fn read(&self, channel: usize) -> [f32; 3] {
        self.channels
            .get(channel)
            .map_or([0.0; 3], |readings| readings.each_ref().map(|reading| reading.load(Relaxed)))
    }

    pub fn is_moving(&self) -> bool {
        self.channels.iter().any(|[peak, ..]| peak.load(Relaxed) > 0.0)
    }

    /// The limiter's gain, as an amplitude ratio.
    pub fn limiter(&self) -> f32 {
        self.limiter.load(Relaxed)
    }

    pub(crate) fn take(&self, feeds: &[Block], limiter: f32, rate: f64) {
        if self.watchers.load(Relaxed) == 0 {
            return;
        }
        let mut sum = Block::SILENCE;
        feeds.iter().for_each(|feed| sum.add(feed, 1.0));
        let speed = (BLOCK as f64 / (0.15 * rate)) as f32;
        for (channel, readings) in self.channels.iter().enumerate() {
            let (feed, [peak, square, product]) =
                (feeds.get(channel).unwrap_or(&Block::SILENCE), self.read(channel));
            let mean = |other: &Block, old: f32| {
                old + speed
                    * (feed.iter().zip(other.iter()).map(|(a, b)| a * b).sum::<f32>() / BLOCK as f32 - old)
            };
            let peak = feed.peak().max(peak * (1.0 - speed));
            // At −80 dB they come to rest, and with them the editor.
            let values = if peak > 1e-4 { [peak, mean(feed, square), mean(&sum, product)] } else { [0.0; 3] };
            readings.iter().zip(values).for_each(|(reading, value)| reading.store(value, Relaxed));
        }
        self.limiter.store(limiter, Relaxed);
    }
}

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
    track: Mutex<String>,
    notice: Mutex<Option<String>>,
    latency: AtomicUsize,
    tail: AtomicUsize,
    /// Counts of changes: to the setup, to anything saved that is no parameter, and to anything on show.
    revisions: [AtomicU64; 3],
}

impl Instance {
    pub fn new(product: Product) -> Arc<Self> {
        Self::with(State::new(product))
    }

    pub fn with(State { product, values, setup, settings }: State) -> Arc<Self> {
        let channels = std::array::from_fn(|_| Default::default());
        Arc::new(Self {
            product,
            values: values.data.iter().map(|&value| AtomicF64::new(value)).collect(),
            unplayed: Flags::new(product.table()),
            unreported: Flags::new(product.table()),
            meters: Meters { watchers: 0.into(), channels, limiter: 1.0.into() },
            setup: Mutex::new(Arc::new(setup)),
            settings: Mutex::new(settings),
            config: Mutex::new(Config { rate: 48_000.0, inputs: MAX_CHANNELS, outputs: MAX_CHANNELS }),
            track: Mutex::default(),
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
        self.revisions[0].load(Acquire)
    }

    /// It changes with the setup and the settings.
    pub fn saved_revision(&self) -> u64 {
        self.revisions[1].load(Acquire)
    }

    /// It changes with everything that an editor shows, but for the meters.
    pub fn revision(&self) -> u64 {
        self.revisions[2].load(Acquire)
    }

    /// Says that something on show has changed.
    pub fn touch(&self) {
        self.revise(2);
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

    pub fn edit_setup(&self, edit: impl FnOnce(&mut Setup)) {
        let mut current = lock(&self.setup);
        let mut setup = Setup::clone(&current);
        edit(&mut setup);
        if setup != **current {
            *current = Arc::new(setup);
            self.revise(0);
        }
    }

    pub fn settings(&self) -> Settings {
        lock(&self.settings).clone()
    }

    pub fn edit_settings(&self, edit: impl FnOnce(&mut Settings)) {
        let mut settings = lock(&self.settings);
        let before = settings.clone();
        edit(&mut settings);
        if *settings != before {
            self.revise(1);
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

    /// Takes what it understands of saved state, and leaves a notice about the rest. State that it cannot
    /// read at all changes nothing.
    pub fn load(&self, bytes: &[u8]) -> Result<(), String> {
        let (state, faults) = self
            .state()
            .read(bytes)
            .inspect_err(|cause| self.report(format!("The saved state was not loaded: {cause}.")))?;
        self.table().indices().for_each(|index| self.set(index, state.values.at(index)));
        // Both change under one lock, so that the room never takes the new layout for an edit.
        self.edit_settings(|settings| {
            *settings = Settings { loads: settings.loads + 1, ..state.settings };
            self.edit_setup(|setup| *setup = state.setup);
        });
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
        lock(&self.track).clone()
    }

    pub fn set_track(&self, name: &str) {
        name.clone_into(&mut lock(&self.track));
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
