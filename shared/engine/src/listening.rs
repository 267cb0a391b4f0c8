//! From a layout's feeds to a pair of outputs: on headphones, or folded down. Every product uses this.

use panoply_dsp::convolver::Convolver;
use panoply_dsp::layout::Layout;
use panoply_dsp::monitor::{BinauralDesign, Headphones, Hearing, Listener, fold_down};
use panoply_dsp::ramp::Gain;
use panoply_dsp::{BLOCK, Block};

use crate::params::common::{AMBIENCE, HEAD, HEAD_EQ, HEAD_RADIUS, HEADPHONE_EQ, LISTEN, pose};
use crate::products::{Built, Situation};
use crate::signal_chain::{BlockContext, DesignFilters, Processing};
use crate::{HeadphoneFiles, Spec, Values};

/// What leaves a plugin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Listen {
    /// The loudspeakers' feeds.
    Speakers,
    /// The same loudspeakers on headphones, on outputs 1 and 2.
    Binaural,
    /// A fold-down on outputs 1 and 2.
    Stereo,
}

impl Listen {
    /// From a value of the parameter `listen`.
    pub fn from_value(value: f64) -> Self {
        match value as usize {
            0 => Self::Speakers,
            1 => Self::Binaural,
            _ => Self::Stereo,
        }
    }

    /// Its value of the parameter `listen`.
    pub fn value(self) -> f64 {
        match self {
            Self::Speakers => 0.0,
            Self::Binaural => 1.0,
            Self::Stereo => 2.0,
        }
    }
}

/// One loudspeaker in the fold-down.
struct FoldedSpeaker {
    channel: usize,
    gains: [f32; 2],
}

pub(crate) struct Listening {
    /// The product's parameter `listen`.
    listen: &'static Spec,
    headphones: Option<Headphones>,
    headphone_gain: Gain,
    /// Samples until the headphones, once they are switched off, have rung out.
    ringing: usize,
    folded_speakers: Vec<FoldedSpeaker>,
    fold_down_gain: Gain,
}

/// A loaded room comes first, then a loaded head, and then the built-in ones.
fn build_headphones(
    situation: Situation,
    files: &HeadphoneFiles,
    layout: &Layout,
) -> (Headphones, Option<BinauralDesign>) {
    let Situation { values, setup, config, .. } = situation;
    let is_equalised = values.is_on(&HEAD_EQ);
    let head = setup.head();
    let hearing = match (&files.room, &head) {
        (Some(room), _) if is_equalised => Hearing::EqualisedRoom(&room.responses),
        (Some(room), _) => Hearing::RawRoom(&room.responses),
        (None, Some(head)) if is_equalised => Hearing::EqualisedHead(head),
        (None, Some(head)) => Hearing::RawHead(head),
        (None, None) if values.chosen(&HEAD) == "sphere" => Hearing::Sphere,
        (None, None) => Hearing::Kemar,
    };
    let correction = files.correction.as_ref().map(|correction| correction.impulses.at_rate(config.rate));
    Headphones::new(layout, hearing, correction.as_ref(), &pose(values), config.rate)
}

fn designer(design: BinauralDesign, values: &Values) -> DesignFilters {
    let mut designed_for = pose(values);
    Box::new(move |values| {
        let pose = pose(values);
        if design.is_same_for(&pose, &designed_for) {
            return None;
        }
        designed_for = pose;
        Some(design.kernel(&pose))
    })
}

impl Listening {
    /// It can only fold down, until [`Self::add_headphones`].
    pub(crate) fn new(listen: &'static Spec, layout: &Layout) -> Self {
        let folded_speakers = layout
            .speakers()
            .iter()
            .map(|speaker| FoldedSpeaker { channel: speaker.channel, gains: fold_down(speaker) });
        Self {
            listen,
            headphones: None,
            headphone_gain: Gain::default(),
            ringing: 0,
            folded_speakers: folded_speakers.collect(),
            fold_down_gain: Gain::default(),
        }
    }

    /// Returns what designs the headphones' filters, if they need that.
    pub(crate) fn add_headphones(
        &mut self,
        situation: Situation,
        files: &HeadphoneFiles,
        layout: &Layout,
    ) -> Option<DesignFilters> {
        let (headphones, design) = build_headphones(situation, files, layout);
        self.headphones = Some(headphones);
        design.map(|design| designer(design, situation.values))
    }

    pub(crate) fn is_binaural(&self, values: &Values) -> bool {
        Listen::from_value(values.get(self.listen)) == Listen::Binaural
    }

    pub(crate) fn convolver(&mut self) -> Option<&mut Convolver> {
        self.headphones.as_mut()?.convolver()
    }

    pub(crate) fn tail(&self) -> usize {
        self.headphones.as_ref().map_or(0, Headphones::tail)
    }

    pub(crate) fn reset(&mut self) {
        self.headphone_gain = Gain::default();
        self.fold_down_gain = Gain::default();
        self.ringing = 0;
        if let Some(headphones) = &mut self.headphones {
            headphones.reset();
        }
    }

    /// Sets the gains that the two ways of listening reach by the end of the block.
    pub(crate) fn set_gains(&mut self, block: &BlockContext, headphones: f64, fold_down: f64) {
        self.headphone_gain.set(headphones as f32, block.ramp());
        self.fold_down_gain.set(fold_down as f32, block.ramp());
    }

    /// Adds to the first two outputs. A mono bus gets both sides.
    pub(crate) fn process(&mut self, block: &BlockContext, feeds: &[Block], outputs: &mut [Block]) {
        let mut pair = self.render_headphones(block, feeds);
        if !self.fold_down_gain.stays(0.0) {
            for speaker in &self.folded_speakers {
                let feed = self.fold_down_gain.apply(&feeds[speaker.channel]);
                for (side, gain) in pair.iter_mut().zip(speaker.gains) {
                    side.add(&feed, gain);
                }
            }
        }
        let Some(last) = outputs.len().checked_sub(1) else { return };
        for (side, block) in pair.iter().enumerate() {
            outputs[side.min(last)].add(block, 1.0);
        }
    }

    fn render_headphones(&mut self, block: &BlockContext, feeds: &[Block]) -> [Block; 2] {
        let Some(headphones) = &mut self.headphones else { return [Block::SILENCE; 2] };
        self.ringing = if self.headphone_gain.stays(0.0) {
            self.ringing.saturating_sub(BLOCK)
        } else {
            headphones.tail() + BLOCK
        };
        if self.ringing == 0 {
            headphones.reset();
            return [Block::SILENCE; 2];
        }
        let values = block.values();
        let mut listener = Listener::default();
        listener.pose = pose(values);
        listener.head_radius = values.get(&HEAD_RADIUS) / 100.0;
        listener.ambience = values.get(&AMBIENCE);
        listener.correction = values.get(&HEADPHONE_EQ);
        // The gain goes before the delays, so that sound enters them softly.
        headphones.process(&listener, block.parameters.listener_change(), &self.headphone_gain, feeds)
    }
}

/// A product's processing with its whole layout inside, and only a pair of channels coming out.
struct Enclosed {
    inner: Box<dyn Processing>,
    /// For each channel of the layout. The inner processing plays from `first_channel` on.
    feeds: Vec<Block>,
    first_channel: usize,
    listening: Listening,
    listen: Listen,
    /// The parameters that placed the loudspeakers, with the values that they had.
    placed_by: Vec<(&'static Spec, f64)>,
}

/// Where a product's loudspeakers are.
pub(crate) struct InnerLayout<'a> {
    pub(crate) layout: &'a Layout,
    pub(crate) first_channel: usize,
    pub(crate) parameters: &'static [&'static Spec],
}

/// Puts what was built for loudspeakers on headphones or into stereo, as `listen` says.
pub(crate) fn enclose(
    mut built: Built,
    situation: Situation,
    files: &HeadphoneFiles,
    inner: InnerLayout,
) -> Built {
    let listen = Listen::from_value(situation.values.get(&LISTEN));
    let mut listening = Listening::new(&LISTEN, inner.layout);
    if listen == Listen::Binaural {
        built.designers.filters.headphones = listening.add_headphones(situation, files, inner.layout);
    }
    let channels = inner.layout.channels();
    built.processing = Box::new(Enclosed {
        inner: built.processing,
        feeds: vec![Block::SILENCE; channels],
        first_channel: inner.first_channel.min(channels),
        listening,
        listen,
        placed_by: inner.parameters.iter().map(|&spec| (spec, situation.values.get(spec))).collect(),
    });
    built
}

impl Processing for Enclosed {
    fn latency(&self) -> usize {
        self.inner.latency()
    }

    fn tail(&self) -> usize {
        self.inner.tail() + self.listening.tail()
    }

    fn reset(&mut self) {
        self.inner.reset();
        self.listening.reset();
    }

    fn process(&mut self, block: &BlockContext, outputs: &mut [Block]) {
        let played = &mut self.feeds[self.first_channel..];
        played.fill(Block::SILENCE);
        self.inner.process(block, played);
        let is_binaural = self.listen == Listen::Binaural;
        self.listening.set_gains(block, f64::from(is_binaural), f64::from(!is_binaural));
        self.listening.process(block, &self.feeds, outputs);
    }

    fn convolver(&mut self) -> Option<&mut Convolver> {
        self.inner.convolver()
    }

    fn uses_convolver(&self, values: &Values) -> bool {
        self.inner.uses_convolver(values)
    }

    fn listening(&mut self) -> Option<&mut Listening> {
        Some(&mut self.listening)
    }

    fn feeds(&self) -> Option<&[Block]> {
        Some(&self.feeds[self.first_channel..])
    }

    fn lacks_voices(&self, values: &Values) -> bool {
        self.inner.lacks_voices(values)
    }

    fn is_outdated(&self, values: &Values) -> bool {
        self.placed_by.iter().any(|&(spec, value)| values.get(spec) != value)
    }
}
