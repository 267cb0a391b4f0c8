//! Where the host's playhead is, which motion follows.

use panoply_dsp::BLOCK;

/// What holds until a host says otherwise: 120 quarter notes a minute, in 4/4.
const DEFAULT_TEMPO: f64 = 120.0;
const COMMON_TIME: [f64; 2] = [4.0, 4.0];
/// A playhead this far from where it was expected, in seconds or in bars, has not moved.
const SAME_PLACE: f64 = 1e-7;

/// What a host says of its playhead, on the first sample of a block. What it leaves out follows from the rest.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Transport {
    /// While the playhead stands, motion runs on by itself, so that it can be heard on a live input.
    pub is_playing: bool,
    /// From the start of the timeline.
    pub seconds: Option<f64>,
    /// From the start of the timeline.
    pub quarter_notes: Option<f64>,
    /// The quarter note that this bar starts on.
    pub bar_start: Option<f64>,
    /// In quarter notes a minute.
    pub tempo: Option<f64>,
    /// The time signature, from top to bottom.
    pub metre: Option<[f64; 2]>,
}

/// A place on the timeline.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Position {
    pub(crate) seconds: f64,
    pub(crate) bars: f64,
    pub(crate) beats_a_bar: f64,
}

impl Position {
    pub(crate) fn is_near(&self, other: &Self) -> bool {
        (self.seconds - other.seconds).abs() < SAME_PLACE
            && (self.bars - other.bars).abs() < SAME_PLACE
            && self.beats_a_bar == other.beats_a_bar
    }
}

/// The playhead against the processor's own count of samples.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Timeline {
    rate: f64,
    /// The sample on which it was at `known`.
    sample: u64,
    known: Position,
    bars_a_second: f64,
}

impl Timeline {
    /// It runs from its start.
    pub(crate) fn new(rate: f64) -> Self {
        let [beats_a_bar, _] = COMMON_TIME;
        let known = Position { beats_a_bar, ..Position::default() };
        Self { rate, sample: 0, known, bars_a_second: DEFAULT_TEMPO / 60.0 / beats_a_bar }
    }

    /// Where it is on a sample, if it runs on as it does now.
    pub(crate) fn at(&self, sample: f64) -> Position {
        self.advance(self.known, sample - self.sample as f64)
    }

    /// Where it is a block after `position`.
    pub(crate) fn after_block(&self, position: Position) -> Position {
        self.advance(position, BLOCK as f64)
    }

    fn advance(&self, from: Position, samples: f64) -> Position {
        let seconds = samples / self.rate;
        Position { seconds: from.seconds + seconds, bars: from.bars + seconds * self.bars_a_second, ..from }
    }

    /// Takes the host's word for this `sample`. Numbers that cannot be right count as left out.
    pub(crate) fn locate(&mut self, transport: &Transport, sample: u64) {
        let finite = |value: Option<f64>| value.filter(|value| value.abs() < 1e12);
        let tempo = transport.tempo.filter(|tempo| (1.0..1e4).contains(tempo)).unwrap_or(DEFAULT_TEMPO);
        let is_metre = |metre: &[f64; 2]| metre.iter().all(|number| (1.0..1e4).contains(number));
        let [beats_a_bar, beat_value] = transport.metre.filter(is_metre).unwrap_or(COMMON_TIME);
        let quarters_a_bar = 4.0 * beats_a_bar / beat_value;
        let quarters_a_second = tempo / 60.0;

        self.known = Position { beats_a_bar, ..self.at(sample as f64) };
        self.sample = sample;
        self.bars_a_second = quarters_a_second / quarters_a_bar;
        if !transport.is_playing {
            return;
        }
        let quarter_notes = finite(transport.quarter_notes);
        let seconds =
            finite(transport.seconds).or(quarter_notes.map(|quarters| quarters / quarters_a_second));
        let Some(seconds) = seconds else { return };
        let quarter_notes = quarter_notes.unwrap_or(seconds * quarters_a_second);
        // After a change of metre the bars no longer divide the timeline evenly, and still start on whole numbers.
        let bar_start = finite(transport.bar_start).unwrap_or(0.0);
        self.known.bars = (bar_start / quarters_a_bar).round() + (quarter_notes - bar_start) / quarters_a_bar;
        self.known.seconds = (seconds * self.rate).round() / self.rate;
    }
}
