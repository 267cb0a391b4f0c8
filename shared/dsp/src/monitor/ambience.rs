//! A small room round the loudspeakers, because dry binaural sound stays inside the head.
//!
//! Each loudspeaker is mirrored in the six sides of a box, as in Allen and Berkley, "Image method for
//! efficiently simulating small-room acoustics". The reflections feed a feedback delay network, as in Jot and
//! Chaigne, "Digital delay networks for designing artificial reverberators". Both play from a few more
//! loudspeakers that stand still in the room, so they follow the head as the real ones do.

use crate::delay::Delay;
use crate::filter::OnePole;
use crate::geometry::{Vec3, direction, unit};
use crate::layout::Speaker;
use crate::ramp::{Gain, Ramp};
use crate::{BLOCK, Block, SPEED_OF_SOUND, from_db};

/// The azimuth and the elevation of each loudspeaker that plays the room. The first [`LINES`] also play the tail,
/// and those lie to the sides, since one straight ahead or behind would reach both ears alike.
const DIRECTIONS: [[f64; 2]; 14] = [
    [60.0, 0.0],
    [-60.0, 0.0],
    [-120.0, 0.0],
    [120.0, 0.0],
    [90.0, 50.0],
    [-90.0, 50.0],
    [90.0, -50.0],
    [-90.0, -50.0],
    [0.0, 0.0],
    [180.0, 0.0],
    [0.0, 50.0],
    [180.0, 50.0],
    [0.0, -50.0],
    [180.0, -50.0],
];

/// One side of the box.
struct Wall {
    /// Its outward normal is this way along this axis.
    axis: usize,
    side: f64,
    /// How far beyond the furthest loudspeaker it stands. All differ, so that no two echoes coincide.
    margin_metres: f64,
    /// Opposite sides have opposite signs, so that the bass does not pile up. The floor is carpeted.
    reflection: f64,
}

const WALLS: [Wall; 6] = [
    Wall { axis: 0, side: 1.0, margin_metres: 1.5, reflection: 1.0 },
    Wall { axis: 0, side: -1.0, margin_metres: 2.1, reflection: -1.0 },
    Wall { axis: 1, side: 1.0, margin_metres: 1.2, reflection: 1.0 },
    Wall { axis: 1, side: -1.0, margin_metres: 1.45, reflection: -1.0 },
    Wall { axis: 2, side: 1.0, margin_metres: 1.9, reflection: -0.7 },
    Wall { axis: 2, side: -1.0, margin_metres: 1.3, reflection: 0.4 },
];

/// A later reflection would be heard as an echo, so round a very large layout they come no later.
const LATEST_REFLECTION_SECONDS: f64 = 0.06;
/// At full ambience the reflections and the tail have these shares of the direct sound's energy.
const REFLECTIONS_ENERGY: f64 = 0.6;
const TAIL_ENERGY: f64 = 0.4;

const LINES: usize = 8;
/// They have no common measure, so that the echoes thicken quickly.
const LINE_SECONDS: [f64; LINES] = [0.0113, 0.0137, 0.0161, 0.0187, 0.0211, 0.0239, 0.0277, 0.0313];
/// The time in which the tail falls by 60 dB, which is that of a control room.
const DECAY_SECONDS: f64 = 0.25;
/// Each pass round the network dulls the tail from here up.
const DAMPING_HERTZ: f64 = 9000.0;
/// The room has rung out this long after its input, at more than 100 dB down.
const RING_OUT_SECONDS: f64 = 0.45;

struct Reflection {
    /// A place in [`DIRECTIONS`].
    direction: usize,
    delay: usize,
    gain: f32,
}

/// A real loudspeaker's channel, and its images.
struct Mirrored {
    channel: usize,
    reflections: [Reflection; WALLS.len()],
}

struct Line {
    /// It is a block short, because `returning` holds one.
    delay: Delay,
    returning: Block,
    damping: OnePole,
    decay: f32,
}

pub(super) struct Ambience {
    rate: f64,
    /// The channel of its first loudspeaker.
    first_channel: usize,
    radius: f64,
    speakers: Vec<Mirrored>,
    /// For each direction, the reflections that are yet to be heard, from `now` on and round again.
    pending: Vec<Vec<f32>>,
    now: usize,
    lines: [Line; LINES],
    tail_gain: f32,
    direct: Gain,
    send: Gain,
    /// Samples until it has rung out.
    ringing: usize,
}

fn toward(place: usize) -> Vec3 {
    let [azimuth, elevation] = DIRECTIONS[place];
    direction(azimuth, elevation)
}

/// `half_size` is the box's before the margins, and `radius` the distance of the room's own loudspeakers.
fn reflections(position: &Vec3, half_size: &Vec3, radius: f64, rate: f64) -> [Reflection; WALLS.len()] {
    let images = WALLS.each_ref().map(|wall| {
        let mut image = *position;
        image[wall.axis] =
            2.0 * wall.side * (half_size[wall.axis] + wall.margin_metres) - position[wall.axis];
        image
    });
    let gain = |wall: usize| WALLS[wall].reflection / images[wall].norm();
    let energy: f64 = (0..WALLS.len()).map(|wall| gain(wall).powi(2)).sum();
    // A nearer loudspeaker is heard louder, and so is its room.
    let scale = (REFLECTIONS_ENERGY / energy).sqrt() * radius / position.norm().max(radius / 4.0);
    std::array::from_fn(|wall| {
        let closeness = |place: usize| toward(place).dot(&unit(&images[wall]));
        let nearest = (0..DIRECTIONS.len()).max_by(|&a, &b| closeness(a).total_cmp(&closeness(b)));
        let seconds = ((images[wall].norm() - radius) / SPEED_OF_SOUND).clamp(0.0, LATEST_REFLECTION_SECONDS);
        Reflection {
            direction: nearest.unwrap_or_default(),
            delay: (seconds * rate).round() as usize,
            gain: (scale * gain(wall)) as f32,
        }
    })
}

impl Ambience {
    /// Its own loudspeakers take the channels from `first_channel` on, at a distance of `radius`.
    pub(super) fn new(speakers: &[Speaker], first_channel: usize, radius: f64, rate: f64) -> Self {
        let mains = || speakers.iter().filter(|speaker| !speaker.subwoofer);
        let reach = mains().map(|speaker| speaker.position.xy().norm()).fold(0.0, f64::max);
        let height = mains().map(|speaker| speaker.position.z.abs()).fold(0.0, f64::max);
        let half_size = Vec3::new(reach, reach, height);
        let mirrored = |speaker: &Speaker| Mirrored {
            channel: speaker.channel,
            reflections: reflections(&speaker.position, &half_size, radius, rate),
        };
        let lines = LINE_SECONDS.map(|seconds| Line {
            delay: Delay::new(((seconds * rate) as usize).saturating_sub(BLOCK)),
            returning: Block::SILENCE,
            damping: OnePole::default(),
            decay: from_db(-60.0 * seconds / DECAY_SECONDS) as f32,
        });
        // What goes in comes out once for each pass, weaker each time: a geometric series.
        let kept = lines.iter().map(|line| f64::from(line.decay).powi(2)).sum::<f64>() / LINES as f64;
        let network_energy = REFLECTIONS_ENERGY * kept / (1.0 - kept);
        let length = ((LATEST_REFLECTION_SECONDS * rate) as usize + 2 * BLOCK).next_multiple_of(BLOCK);
        Self {
            rate,
            first_channel,
            radius,
            speakers: mains().map(mirrored).collect(),
            pending: vec![vec![0.0; length]; DIRECTIONS.len()],
            now: 0,
            lines,
            tail_gain: (TAIL_ENERGY / network_energy).sqrt() as f32,
            direct: Gain::default(),
            send: Gain::default(),
            ringing: 0,
        }
    }

    /// The loudspeakers that play the room.
    pub(super) fn speakers(&self) -> impl Iterator<Item = Speaker> {
        (0..DIRECTIONS.len())
            .map(|place| Speaker::at(self.first_channel + place, toward(place) * self.radius))
    }

    pub(super) fn tail(&self) -> usize {
        (RING_OUT_SECONDS * self.rate) as usize
    }

    pub(super) fn reset(&mut self) {
        self.direct = Gain::default();
        self.send = Gain::default();
        if self.ringing > 0 {
            self.fall_silent();
        }
    }

    fn fall_silent(&mut self) {
        self.ringing = 0;
        for pending in &mut self.pending {
            pending.fill(0.0);
        }
        for line in &mut self.lines {
            line.delay.reset();
            line.returning = Block::SILENCE;
            line.damping = OnePole::default();
        }
    }

    /// Fills its own channels of `feeds`, and turns the others down so that the loudness stays. `amount` is from
    /// 0 to 1.
    pub(super) fn process(&mut self, amount: f64, ramp: Ramp, feeds: &mut [Block]) {
        let direct = (1.0 + amount * amount * (REFLECTIONS_ENERGY + TAIL_ENERGY)).sqrt().recip();
        self.direct.set(direct as f32, ramp);
        self.send.set((amount * direct) as f32, ramp);
        let (real, room) = feeds.split_at_mut(self.first_channel);
        if !self.send.stays(0.0) {
            self.reflect(real);
        }
        room.fill(Block::SILENCE);
        if self.ringing == 0 {
            return;
        }
        let reflected = self.play_reflections(room);
        self.add_tail(&reflected, room);
        if self.ringing > BLOCK {
            self.ringing -= BLOCK;
        } else {
            self.fall_silent();
        }
    }

    fn reflect(&mut self, feeds: &mut [Block]) {
        let tail = self.tail();
        for speaker in &self.speakers {
            let feed = &mut feeds[speaker.channel];
            if feed.is_silent() {
                continue;
            }
            self.ringing = tail;
            let sent = self.send.apply(feed);
            for reflection in &speaker.reflections {
                add_round(
                    &mut self.pending[reflection.direction],
                    self.now + reflection.delay,
                    &sent,
                    reflection.gain,
                );
            }
            *feed = self.direct.apply(feed);
        }
    }

    /// Hands out the reflections that are due, and returns their sum.
    fn play_reflections(&mut self, room: &mut [Block]) -> Block {
        let mut sum = Block::SILENCE;
        for (feed, pending) in room.iter_mut().zip(&mut self.pending) {
            let due = &mut pending[self.now..self.now + BLOCK];
            feed.copy_from_slice(due);
            due.fill(0.0);
            sum.add(feed, 1.0);
        }
        self.now = (self.now + BLOCK) % self.pending[0].len();
        sum
    }

    fn add_tail(&mut self, input: &Block, room: &mut [Block]) {
        let mut mixed = [Block::SILENCE; LINES];
        for ((line, mixed), feed) in self.lines.iter_mut().zip(&mut mixed).zip(room) {
            feed.add(&line.returning, line.decay * self.tail_gain);
            mixed.add(&line.damping.process(DAMPING_HERTZ, self.rate, &line.returning), line.decay);
        }
        hadamard(&mut mixed);
        let share = (LINES as f32).sqrt().recip();
        for (line, mixed) in self.lines.iter_mut().zip(&mixed) {
            line.returning = Block::from_fn(|n| share * (mixed[n] + input[n]));
            line.delay.process(&mut line.returning);
        }
    }
}

/// Adds a block to a ring, from a place that may lie past its end.
fn add_round(ring: &mut [f32], start: usize, block: &Block, gain: f32) {
    let (wrapped, from_start) = ring.split_at_mut(start % ring.len());
    let (first, rest) = block.split_at(from_start.len().min(BLOCK));
    for (part, samples) in [(from_start, first), (wrapped, rest)] {
        for (sum, sample) in part.iter_mut().zip(samples) {
            *sum += gain * sample;
        }
    }
}

/// Mixes every line into every other, with a gain of the root of their number.
fn hadamard(lines: &mut [Block; LINES]) {
    for half in [1, 2, 4] {
        for group in lines.chunks_exact_mut(2 * half) {
            let (lower, upper) = group.split_at_mut(half);
            for (a, b) in lower.iter_mut().zip(upper) {
                let difference = Block::from_fn(|n| a[n] - b[n]);
                a.add(b, 1.0);
                *b = difference;
            }
        }
    }
}
