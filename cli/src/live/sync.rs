//! Keeps slices in step. A leader sends a [`Frame`] with each block, and it and its followers all play by that.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use jack::{AudioIn, AudioOut, Client, Port};
use panoply_dsp::delay::Delay;
use panoply_dsp::{BLOCK, Block};
use panoply_engine::{Instance, Processor, Transport};
use panoply_formats::Result;

use super::describe;
use super::frame::{ENTRIES, Frame, hash};
use super::ports::Cycle;

/// So many of a frame's entries, at least, repeat the parameters in turn, for a follower that joins late.
const REPEATED_ENTRIES: usize = 2;
/// A follower that has had no frame for this long says so.
const PATIENCE_SECONDS: f64 = 1.0;

/// What is wrong with a follower's sync signal.
#[derive(Default)]
pub(super) struct SyncFault {
    is_missing: AtomicBool,
    is_foreign: AtomicBool,
}

impl SyncFault {
    pub(super) fn describe(&self) -> Option<String> {
        let cause = if self.is_foreign.load(Relaxed) {
            "the leader is another plugin, or another release"
        } else if self.is_missing.load(Relaxed) {
            "sync_in gets no signal from a leader's sync_out"
        } else {
            return None;
        };
        Some(format!("{cause}. This slice plays on by itself"))
    }
}

struct Leader {
    port: Port<AudioOut>,
    /// The instance that remote control changes.
    controlled: Arc<Instance>,
    /// Each parameter's value, as it was last sent.
    sent: Vec<f64>,
    /// Where the search for changes goes on, so that a flood of them starves none.
    next_changed: usize,
    next_repeated: usize,
    sample: u64,
    /// One for each output.
    delays: Vec<Delay>,
}

impl Leader {
    fn next_frame(&mut self, kind: u32) -> Frame {
        let count = self.sent.len();
        let mut entries = [(0, 0.0); ENTRIES];
        let mut filled = 0;
        for index in (self.next_changed..count).chain(0..self.next_changed) {
            let value = self.controlled.get(index);
            if value == self.sent[index] {
                continue;
            }
            if filled == ENTRIES - REPEATED_ENTRIES {
                self.next_changed = index;
                break;
            }
            self.sent[index] = value;
            entries[filled] = (index, value);
            filled += 1;
        }
        for entry in &mut entries[filled..] {
            *entry = (self.next_repeated, self.sent[self.next_repeated]);
            self.next_repeated = (self.next_repeated + 1) % count;
        }
        let sample = self.sample;
        self.sample += BLOCK as u64;
        Frame { kind, sample, entries }
    }

    fn delay_outputs(&mut self, cycle: &mut Cycle) {
        for (port, delay) in cycle.ports.outputs.iter_mut().zip(&mut self.delays) {
            for samples in port.as_mut_slice(cycle.scope).as_chunks_mut().0 {
                let mut block = Block(*samples);
                delay.process(&mut block);
                *samples = block.0;
            }
        }
    }
}

struct Follower {
    port: Port<AudioIn>,
    fault: Arc<SyncFault>,
    samples_without_frame: usize,
}

impl Follower {
    /// The frame in a block of the sync signal, if it is from a leader of this `kind`.
    fn receive(&mut self, samples: &[f32; BLOCK], kind: u32, rate: f64) -> Option<Frame> {
        let frame = Frame::decode(samples);
        self.samples_without_frame = if frame.is_some() { 0 } else { self.samples_without_frame + BLOCK };
        self.fault.is_missing.store(self.samples_without_frame as f64 > PATIENCE_SECONDS * rate, Relaxed);
        self.fault.is_foreign.store(frame.is_some_and(|frame| frame.kind != kind), Relaxed);
        frame.filter(|frame| frame.kind == kind)
    }
}

enum Side {
    Leader(Leader),
    Follower(Follower),
}

/// A process's part among the slices.
pub(super) struct Role {
    side: Side,
    played: Arc<Instance>,
    kind: u32,
    /// The parameters that it does not take from a frame.
    own: Vec<usize>,
}

impl Role {
    fn new(client: &Client, side: Side, played: Arc<Instance>, own: Vec<usize>) -> Result<Self> {
        let period = client.buffer_size() as usize;
        if !period.is_multiple_of(BLOCK) {
            return Err(format!(
                "--lead and --follow need a JACK period of {BLOCK} frames or a multiple, not {period}"
            ));
        }
        let table = played.table();
        let ids: String = table.indices().map(|index| table.id(index)).collect();
        Ok(Self { side, kind: hash(ids.chars().map(u32::from)), played, own })
    }

    /// `delay` holds its outputs back, in samples.
    pub(super) fn lead(
        client: &Client,
        played: Arc<Instance>,
        controlled: Arc<Instance>,
        delay: usize,
    ) -> Result<Self> {
        let leader = Leader {
            port: client.register_port("sync_out", AudioOut::default()).map_err(describe)?,
            sent: played.table().indices().map(|index| played.get(index)).collect(),
            controlled,
            next_changed: 0,
            next_repeated: 0,
            sample: 0,
            delays: vec![Delay::new(delay); played.config().outputs],
        };
        Self::new(client, Side::Leader(leader), played, Vec::new())
    }

    pub(super) fn follow(client: &Client, played: Arc<Instance>, fault: Arc<SyncFault>) -> Result<Self> {
        let port = client.register_port("sync_in", AudioIn::default()).map_err(describe)?;
        let specs = played.product().output_width_parameters();
        let own = specs.into_iter().filter_map(|spec| played.table().index(spec, 0)).collect();
        Self::new(client, Side::Follower(Follower { port, fault, samples_without_frame: 0 }), played, own)
    }

    /// Plays one of JACK's cycles.
    pub(super) fn play(&mut self, processor: &mut Processor, cycle: &mut Cycle) {
        let frames = cycle.scope.n_frames() as usize;
        let rate = processor.config().rate;
        for block in 0..frames / BLOCK {
            let frame = match &mut self.side {
                Side::Leader(leader) => {
                    let frame = leader.next_frame(self.kind);
                    leader.port.as_mut_slice(cycle.scope).as_chunks_mut().0[block] = frame.encode().0;
                    Some(frame)
                }
                Side::Follower(follower) => {
                    let samples = follower.port.as_slice(cycle.scope).as_chunks().0[block];
                    follower.receive(&samples, self.kind, rate)
                }
            };
            if let Some(frame) = frame {
                self.take(&frame, processor);
            }
            processor.process(cycle, block * BLOCK..(block + 1) * BLOCK);
        }
        // The server's period may have been changed to one that is shorter than a block.
        processor.process(cycle, frames / BLOCK * BLOCK..frames);
        if let Side::Leader(leader) = &mut self.side {
            leader.delay_outputs(cycle);
        }
    }

    fn take(&self, frame: &Frame, processor: &mut Processor) {
        let mut transport = Transport::default();
        transport.is_playing = true;
        transport.seconds = Some(frame.sample as f64 / processor.config().rate);
        processor.locate(&transport);
        processor.number_block(frame.sample / BLOCK as u64);
        for (index, value) in frame.entries {
            let is_taken = self.played.table().indices().contains(&index) && !self.own.contains(&index);
            if is_taken && value != self.played.get(index) {
                self.played.set(index, value);
            }
        }
    }
}
