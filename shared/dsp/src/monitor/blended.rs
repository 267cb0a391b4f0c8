//! Loudspeakers on headphones, with filters that are blended from a table on the audio thread.
//!
//! Each ear's delay glides in a delay line, and its filter is crossfaded over every block in which the head
//! moves. Both therefore follow the head sample by sample.

use std::sync::Arc;

use fearless_simd::dispatch;

use super::binaural::{Distances, STEP_FADE_SECONDS};
use super::filter_table::FilterTable;
use super::follower::HeadFollower;
use crate::convolver::partition::{History, Partitions, Spectra, Transform};
use crate::delay::{self, Tap};
use crate::geometry::{Pose, Vec3, unit};
use crate::layout::Speaker;
use crate::ramp::{Change, Fade, Gain, Ramp};
use crate::simd::Level;
use crate::taps::TappedLine;
use crate::{BLOCK, Block};

/// From one loudspeaker to one ear.
struct Path {
    history: History,
    filter: Spectra,
    /// The filter of the block before.
    old_filter: Spectra,
}

struct Channel {
    index: usize,
    position: Vec3,
    /// With a tap for each ear.
    line: TappedLine,
    paths: [Path; 2],
    /// A channel that has rung out is left alone, and its filters go stale.
    is_sounding: bool,
}

/// The head in one block.
#[derive(Clone, Copy, PartialEq)]
struct Head {
    /// Directions are taken from here.
    smoothed: Pose,
    /// Distances are taken from here, so that a jump is crossfaded and does not chirp.
    position: Vec3,
    radius: f64,
}

pub(super) struct BlendedBinaural {
    level: Level,
    rate: f64,
    table: Arc<FilterTable>,
    distances: Distances,
    follower: HeadFollower,
    last_head: Option<Head>,
    channels: Vec<Channel>,
    transform: Transform,
    sum: Spectra,
}

impl BlendedBinaural {
    pub(super) fn new(speakers: &[Speaker], table: Arc<FilterTable>, rate: f64) -> Self {
        let distances = Distances::new(speakers, rate);
        let partitions = table.taps().div_ceil(BLOCK);
        let path = |_| Path {
            history: History::new(BLOCK, partitions),
            filter: Spectra::new(BLOCK, partitions),
            old_filter: Spectra::new(BLOCK, partitions),
        };
        let channel = |speaker: &Speaker| Channel {
            index: speaker.channel,
            position: speaker.position,
            line: TappedLine::new(distances.longest_delay(), 2, Fade::new(STEP_FADE_SECONDS, rate)),
            paths: std::array::from_fn(path),
            is_sounding: false,
        };
        let level = Level::new();
        Self {
            level,
            rate,
            channels: speakers.iter().map(channel).collect(),
            table,
            distances,
            follower: HeadFollower::new(rate),
            last_head: None,
            transform: Transform::new(BLOCK, level),
            sum: Spectra::new(BLOCK, 1),
        }
    }

    pub(super) fn tail(&self) -> usize {
        self.distances.longest_delay() + self.table.taps() + delay::LATENCY
    }

    pub(super) fn reset(&mut self) {
        self.follower.reset();
        self.last_head = None;
        for channel in &mut self.channels {
            channel.line.reset();
            channel.is_sounding = false;
            for path in &mut channel.paths {
                path.history.reset();
            }
        }
    }

    /// The left and the right ear, from a block for each channel. `change` is how the pose moved in it.
    pub(super) fn process(
        &mut self,
        pose: &Pose,
        radius: f64,
        change: Option<Change>,
        feeds: &[Block],
    ) -> [Block; 2] {
        let head = Head { smoothed: self.follower.step(pose), position: pose.position, radius };
        let has_moved = self.last_head != Some(head);
        self.last_head = Some(head);
        let change = Change { ramp: Ramp::WHOLE, jumped: change.is_some_and(|change| change.jumped) };

        let mut is_any_sounding = false;
        for place in 0..self.channels.len() {
            let channel = &mut self.channels[place];
            let was_sounding = channel.is_sounding;
            channel.take_feed(self.level, &feeds[channel.index]);
            if !channel.is_sounding {
                continue;
            }
            is_any_sounding = true;
            if !was_sounding {
                // The second aim below then leaves both filters at this direction.
                self.aim(place, &head, change);
            }
            if has_moved {
                self.aim(place, &head, change);
            }
            self.channels[place].delay_for_ears(self.level, &mut self.transform);
        }
        if !is_any_sounding {
            return [Block::SILENCE; 2];
        }
        [0, 1].map(|ear| {
            let mut heard = self.convolve(ear, |path| &path.filter);
            if has_moved {
                let before = self.convolve(ear, |path| &path.old_filter);
                Gain::between(1.0, 0.0, Ramp::WHOLE).blend(&mut heard, &before);
            }
            heard
        })
    }

    fn aim(&mut self, place: usize, head: &Head, change: Change) {
        let channel = &mut self.channels[place];
        let toward = unit(&head.smoothed.relative(&channel.position));
        let to_centre = self.distances.tap(&channel.position, &head.position);
        let taps = channel.line.taps.aim(change);
        for (ear, path) in channel.paths.iter_mut().enumerate() {
            std::mem::swap(&mut path.filter, &mut path.old_filter);
            let seconds = self.table.blend(self.level, &toward, ear, head.radius, &mut path.filter);
            taps[ear] = Tap { delay: to_centre.delay + seconds * self.rate, gain: to_centre.gain };
        }
    }

    fn convolve(&mut self, ear: usize, filter_of: impl Fn(&Path) -> &Spectra + Copy) -> Block {
        let paths =
            self.channels.iter().filter(|channel| channel.is_sounding).map(|channel| &channel.paths[ear]);
        let terms = paths.map(|path| (&path.history, filter_of(path)));
        dispatch!(self.level, simd => self.sum.accumulate(simd, 0, terms, Partitions::All));
        let mut heard = [Block::SILENCE];
        self.transform.synthesise(&mut self.sum, &mut heard);
        heard[0]
    }
}

impl Channel {
    fn take_feed(&mut self, level: Level, feed: &Block) {
        self.line.line.push(level, feed);
        let is_ringing = self.paths.iter().any(|path| !path.history.is_empty());
        self.is_sounding = is_ringing || !self.line.line.is_empty();
        if !self.is_sounding {
            self.line.taps.reset();
        }
    }

    fn delay_for_ears(&mut self, level: Level, transform: &mut Transform) {
        let mut delayed = [Block::SILENCE; 2];
        self.line.taps.render(level, &self.line.line, 0, &mut delayed);
        for (path, block) in self.paths.iter_mut().zip(&delayed) {
            path.history.write(0, block);
            path.history.push(transform);
        }
    }
}
