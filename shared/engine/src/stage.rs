//! One renderer for one layout and bus, with the bypass and the output gain round it.

use panoply_dsp::Block;
use panoply_dsp::convolver::{Convolver, Kernel};
use panoply_dsp::delay::Delay;
use panoply_dsp::ramp::{Change, Gain, Ramp};

use crate::controls::Controls;
use crate::params::common::{BYPASS, OUTPUT_GAIN};
use crate::{Config, Values};

/// One block's input and controls.
pub struct Frame<'a> {
    pub controls: &'a Controls,
    pub inputs: &'a [Block],
    /// The renderer has played nothing since it was made or reset.
    pub fresh: bool,
}

impl Frame<'_> {
    pub fn values(&self) -> &Values {
        &self.controls.now
    }

    pub fn globals(&self) -> Option<Change> {
        if self.fresh { Some(Change::SMOOTH) } else { self.controls.globals() }
    }

    pub fn ramp(&self) -> Ramp {
        self.globals().map_or(Ramp::WHOLE, |change| change.ramp)
    }
}

/// A product's mapping of its parameters onto its renderer. Nothing here may allocate.
pub trait Render: Send {
    fn latency(&self) -> usize;
    /// Samples that it rings on for, after its latency.
    fn tail(&self) -> usize;
    fn reset(&mut self);
    /// Adds to `outputs`, which start silent. Either side may be narrower or wider than it was built for.
    fn process(&mut self, frame: &Frame, outputs: &mut [Block]);

    /// What plays the [`Designer`]'s filters, and whether these values make use of it.
    fn convolver(&mut self, _values: &Values) -> Option<(&mut Convolver, bool)> {
        None
    }

    /// The loudspeakers' signals and the limiter's gain, from a renderer that ends in a limiter. Such a
    /// one applies the output gain itself, before that.
    fn limited(&self) -> Option<(&[Block], f32)> {
        None
    }
}

/// Makes a renderer's filters, off the audio thread.
pub type Designer = Box<dyn Fn(&Values) -> Box<Kernel> + Send>;

pub struct Stage {
    pub render: Box<dyn Render>,
    dry: Vec<Delay>,
    gain: Gain,
    bypass: Gain,
    pub fresh: bool,
}

impl Stage {
    pub fn new(render: Box<dyn Render>, config: &Config) -> Box<Self> {
        let dry = vec![Delay::new(render.latency()); config.inputs.min(config.outputs)];
        Box::new(Self { render, dry, gain: Gain::default(), bypass: Gain::default(), fresh: true })
    }

    pub fn reset(&mut self) {
        if !std::mem::replace(&mut self.fresh, true) {
            self.render.reset();
            self.dry.iter_mut().for_each(Delay::reset);
            (self.gain, self.bypass) = Default::default();
        }
    }

    pub fn process(&mut self, controls: &Controls, inputs: &[Block], outputs: &mut [Block]) {
        let frame = Frame { controls, inputs, fresh: std::mem::take(&mut self.fresh) };
        outputs.fill(Block::SILENCE);
        self.render.process(&frame, outputs);
        let gain = frame.globals().map(|_| {
            if self.render.limited().is_some() { 1.0 } else { frame.values().ratio(&OUTPUT_GAIN) as f32 }
        });
        self.gain.set(gain.unwrap_or(self.gain.value()), frame.ramp());
        self.bypass.set(frame.values().get(&BYPASS) as f32, frame.ramp());
        for (channel, output) in outputs.iter_mut().enumerate() {
            if !self.gain.stays(1.0) {
                *output = self.gain.apply(output);
            }
            match self.dry.get_mut(channel).zip(inputs.get(channel)) {
                Some((delay, input)) if self.bypass.stays(0.0) => delay.feed(input),
                Some((delay, input)) => {
                    let mut dry = *input;
                    delay.process(&mut dry);
                    self.bypass.blend(output, &dry);
                }
                None => self.bypass.blend(output, &Block::SILENCE),
            }
        }
    }
}
