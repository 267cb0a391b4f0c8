//! A product's processing for one layout and bus, with the bypass and the output gain round it.

use panoply_dsp::Block;
use panoply_dsp::convolver::{Convolver, Kernel};
use panoply_dsp::ramp::{Change, Gain, Ramp};

use crate::dry::DryDelay;
use crate::inputs::InputBlocks;
use crate::listening::Listening;
use crate::params::common::{BYPASS, OUTPUT_GAIN};
use crate::smoothing::SmoothedParameters;
use crate::{Config, Values};

/// One block's inputs and parameters.
pub(crate) struct BlockContext<'a> {
    pub(crate) parameters: &'a SmoothedParameters,
    pub(crate) inputs: &'a [Block],
    /// Nothing has been played since the processing was built or reset.
    pub(crate) is_first: bool,
}

impl BlockContext<'_> {
    /// The values at the end of the block.
    pub(crate) fn values(&self) -> &Values {
        &self.parameters.now
    }

    /// How the global parameters moved. In the first block they all count as new.
    pub(crate) fn global_change(&self) -> Option<Change> {
        if self.is_first { Some(Change::SMOOTH) } else { self.parameters.global_change() }
    }

    /// As [`Self::global_change`], with the listener's parameters.
    pub(crate) fn change_with_listener(&self) -> Option<Change> {
        Change::either(self.global_change(), self.parameters.listener_change())
    }

    /// The part of the block over which a gain follows the global parameters.
    pub(crate) fn ramp(&self) -> Ramp {
        self.global_change().map_or(Ramp::WHOLE, |change| change.ramp)
    }
}

/// A product's mapping of its parameters onto its renderer. Nothing here may allocate.
pub(crate) trait Processing: Send {
    /// In samples.
    fn latency(&self) -> usize;

    /// Samples that it rings on for, after its latency.
    fn tail(&self) -> usize;

    /// Forgets all sound.
    fn reset(&mut self);

    /// Adds to `outputs`, which start silent. Either side may be narrower or wider than it was built for.
    fn process(&mut self, block: &BlockContext, outputs: &mut [Block]);

    /// What plays the filters of its method.
    fn convolver(&mut self) -> Option<&mut Convolver> {
        None
    }

    /// Whether that convolver is heard with these values. No filters are designed while it is not.
    fn uses_convolver(&self, _values: &Values) -> bool {
        true
    }

    /// What plays its loudspeakers on headphones or in stereo.
    fn listening(&mut self) -> Option<&mut Listening> {
        None
    }

    /// The loudspeakers' signals for the meters, where they may not be the outputs.
    fn feeds(&self) -> Option<&[Block]> {
        None
    }

    /// The gain of a limiter that it ends in. Such processing applies the output gain itself, before the limiter.
    fn limiter_gain(&self) -> Option<f32> {
        None
    }

    /// Whether it has to be built again for these values, though none of them asks for that by itself.
    fn is_outdated(&self, _values: &Values) -> bool {
        false
    }

    /// Whether these values have more sources than it has voices for.
    fn lacks_voices(&self, _values: &Values) -> bool {
        false
    }
}

/// A chain's two sets of filters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Filters {
    /// Those of the product's own method, such as a canceller.
    Method,
    /// Those of a raw head or a measured room.
    Headphones,
}

impl Filters {
    pub(crate) const ALL: [Self; 2] = [Self::Method, Self::Headphones];
}

/// One of something for each set of [`Filters`].
#[derive(Default)]
pub(crate) struct PerFilters<T> {
    pub(crate) method: T,
    pub(crate) headphones: T,
}

impl<T> PerFilters<T> {
    pub(crate) fn of(&mut self, filters: Filters) -> &mut T {
        match filters {
            Filters::Method => &mut self.method,
            Filters::Headphones => &mut self.headphones,
        }
    }
}

/// Designs filters for some values, unless the last ones still hold. It runs on the worker thread.
pub(crate) type DesignFilters = Box<dyn FnMut(&Values) -> Option<Box<Kernel>> + Send>;
/// Makes the voices that some values lack, and sends them to the processing. It runs there too.
pub(crate) type MakeVoices = Box<dyn FnMut(&Values) + Send>;

/// What the worker can make for a chain while it plays.
#[derive(Default)]
pub(crate) struct Designers {
    pub(crate) filters: PerFilters<Option<DesignFilters>>,
    pub(crate) voices: Option<MakeVoices>,
}

/// Everything between the inputs and the outputs.
pub(crate) struct SignalChain {
    pub(crate) processing: Box<dyn Processing>,
    /// That of the processing, which every change of a parameter asks for.
    pub(crate) latency: usize,
    dry: DryDelay,
    output_gain: Gain,
    bypass: Gain,
    has_played: bool,
}

impl SignalChain {
    pub(crate) fn new(processing: Box<dyn Processing>, config: &Config) -> Box<Self> {
        Box::new(Self {
            latency: processing.latency(),
            dry: DryDelay::new(processing.latency(), config.inputs.min(config.outputs)),
            processing,
            output_gain: Gain::default(),
            bypass: Gain::default(),
            has_played: false,
        })
    }

    /// Whether it has played since it was built or reset.
    pub(crate) fn has_played(&self) -> bool {
        self.has_played
    }

    pub(crate) fn convolver(&mut self, filters: Filters) -> Option<&mut Convolver> {
        match filters {
            Filters::Method => self.processing.convolver(),
            Filters::Headphones => self.processing.listening()?.convolver(),
        }
    }

    /// Whether these filters are heard with these values, and their convolver can take new ones.
    pub(crate) fn wants(&mut self, filters: Filters, values: &Values) -> bool {
        let is_heard = match filters {
            Filters::Method => self.processing.uses_convolver(values),
            Filters::Headphones => {
                self.processing.listening().is_some_and(|listening| listening.is_binaural(values))
            }
        };
        is_heard && self.convolver(filters).is_some_and(|convolver| convolver.is_ready())
    }

    pub(crate) fn reset(&mut self) {
        if !self.has_played {
            return;
        }
        self.has_played = false;
        self.processing.reset();
        self.dry.reset();
        self.output_gain = Gain::default();
        self.bypass = Gain::default();
    }

    pub(crate) fn process(
        &mut self,
        parameters: &SmoothedParameters,
        inputs: InputBlocks,
        outputs: &mut [Block],
    ) {
        self.dry.push(inputs);
        let block = BlockContext { parameters, inputs: inputs.blocks, is_first: !self.has_played };
        self.has_played = true;
        outputs.fill(Block::SILENCE);
        self.processing.process(&block, outputs);
        self.apply_output_gain(&block, outputs);
        self.apply_bypass(&block, outputs);
    }

    fn apply_output_gain(&mut self, block: &BlockContext, outputs: &mut [Block]) {
        let gain = if block.global_change().is_none() {
            self.output_gain.value()
        } else if self.processing.limiter_gain().is_some() {
            1.0
        } else {
            block.values().ratio(&OUTPUT_GAIN) as f32
        };
        self.output_gain.set(gain, block.ramp());
        if self.output_gain.stays(1.0) {
            return;
        }
        for output in outputs {
            *output = self.output_gain.apply(output);
        }
    }

    fn apply_bypass(&mut self, block: &BlockContext, outputs: &mut [Block]) {
        self.bypass.set(block.values().get(&BYPASS) as f32, block.ramp());
        if self.bypass.stays(0.0) {
            return;
        }
        for (channel, output) in outputs.iter_mut().enumerate() {
            self.bypass.blend(output, &self.dry.read(channel));
        }
    }
}
