//! A matrix of FIR filters with no latency, whose filters are exchanged by a crossfade.
//!
//! The first taps use partitions of one block. The rest of a long filter uses long partitions, whose
//! products are spread over the blocks between their transforms.

pub(crate) mod partition;

use std::ops::Range;

use fearless_simd::dispatch;

use crate::ramp::Fade;
use crate::simd::Level;
use crate::{BLOCK, Block};
use partition::{History, Partitions, Spectra, Transform};

/// The size of a filter matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// Channels in.
    pub inputs: usize,
    /// Channels out.
    pub outputs: usize,
    /// The length of the longest filter.
    pub taps: usize,
}

impl Shape {
    /// The size of a long partition, which is also the number of taps left to the short ones. The cost is
    /// least where it grows about as the square root of the length.
    fn long(&self) -> usize {
        match self.taps {
            0..=1024 => self.taps.next_multiple_of(BLOCK).max(BLOCK),
            1025..=4096 => 256,
            4097..=16384 => 512,
            _ => 2048,
        }
    }

    fn long_partitions(&self) -> usize {
        self.taps.div_ceil(self.long()).saturating_sub(1)
    }
}

/// One filter, as short and long partitions.
struct Path {
    input: usize,
    short: Spectra,
    long: Spectra,
}

/// The filters into one output, and the part of that output that is worked out ahead.
struct OutputFilters {
    paths: Vec<Path>,
    sum: Spectra,
    ahead: Vec<Block>,
}

/// Filters that are ready to play. Make and drop them off the audio thread.
pub struct Kernel {
    shape: Shape,
    columns: Vec<OutputFilters>,
}

impl Kernel {
    /// `filters` are input, output and taps. Taps past the shape's are left out.
    ///
    /// # Panics
    /// If an input or output is not in the shape.
    pub fn new<F: AsRef<[f32]>>(
        shape: Shape,
        filters: impl IntoIterator<Item = (usize, usize, F)>,
    ) -> Box<Self> {
        let size = if shape.long_partitions() > 0 { shape.long() } else { BLOCK };
        let column = || OutputFilters {
            paths: Vec::new(),
            sum: Spectra::new(size, 1),
            ahead: vec![Block::SILENCE; size / BLOCK],
        };
        let mut columns: Vec<_> = std::iter::repeat_with(column).take(shape.outputs).collect();
        let mut short = Transform::new(BLOCK, Level::new());
        let mut long = Transform::new(size, Level::new());
        for (input, output, taps) in filters {
            assert!(input < shape.inputs, "no input {input} in {shape:?}");
            let taps = &taps.as_ref()[..taps.as_ref().len().min(shape.taps)];
            let (first, rest) = taps.split_at(taps.len().min(shape.long()));
            columns[output].paths.push(Path {
                input,
                short: short.partition(first),
                long: long.partition(rest),
            });
        }
        Box::new(Self { shape, columns })
    }

    /// The steps of [`Segment::multiply`] that make a whole.
    fn steps(&self) -> usize {
        self.columns.len() * self.shape.long() / BLOCK
    }
}

/// The inputs' spectra at one partition size.
struct Segment {
    transform: Transform,
    inputs: Vec<History>,
}

impl Segment {
    fn new(size: usize, partitions: usize, inputs: usize, level: Level) -> Self {
        Self { transform: Transform::new(size, level), inputs: vec![History::new(size, partitions); inputs] }
    }

    /// Adds some long products to the columns' sums. Each step is one block of bins of one column, in the
    /// order that keeps the inputs' bins in the cache.
    fn multiply(
        &self,
        level: Level,
        columns: &mut [OutputFilters],
        steps: Range<usize>,
        partitions: Partitions,
    ) {
        dispatch!(level, simd => {
            let mut bins = steps.start / columns.len();
            let mut output = steps.start % columns.len();
            for _ in steps {
                let OutputFilters { paths, sum, .. } = &mut columns[output];
                let terms = paths.iter().map(|path| (&self.inputs[path.input], &path.long));
                sum.accumulate(simd, bins, terms, partitions);
                output += 1;
                if output == columns.len() {
                    output = 0;
                    bins += 1;
                }
            }
        });
    }

    /// Completes the sums, and turns them into the samples of the next long partition.
    fn finish(&mut self, level: Level, kernel: &mut Kernel, partitions: Partitions) {
        let steps = kernel.steps();
        self.multiply(level, &mut kernel.columns, 0..steps, partitions);
        for column in &mut kernel.columns {
            self.transform.synthesise(&mut column.sum, &mut column.ahead);
        }
    }
}

/// What all kernels of a convolver share: the input.
struct InputSpectra {
    level: Level,
    short: Segment,
    long: Option<Segment>,
    sum: Spectra,
    /// The block's place in a long partition.
    phase: usize,
}

impl InputSpectra {
    /// Takes a block of each input. A long partition is `phases` blocks.
    fn push(&mut self, inputs: &[Block], phases: usize) {
        for (history, input) in self.short.inputs.iter_mut().zip(inputs) {
            history.write(0, input);
            history.push(&mut self.short.transform);
        }
        let Some(long) = &mut self.long else { return };
        for (history, input) in long.inputs.iter_mut().zip(inputs) {
            history.write(self.phase, input);
            if self.phase + 1 == phases {
                history.push(&mut long.transform);
            }
        }
    }

    fn reset(&mut self) {
        self.short.inputs.iter_mut().for_each(History::reset);
        if let Some(long) = &mut self.long {
            long.inputs.iter_mut().for_each(History::reset);
        }
        self.phase = 0;
    }

    fn play(&mut self, kernel: &mut Kernel, outputs: &mut [Block]) {
        dispatch!(self.level, simd => {
            for (column, output) in kernel.columns.iter().zip(outputs) {
                let terms = column.paths.iter().map(|path| (&self.short.inputs[path.input], &path.short));
                self.sum.accumulate(simd, 0, terms, Partitions::All);
                self.short.transform.synthesise(&mut self.sum, std::slice::from_mut(output));
                if self.long.is_some() {
                    output.add(&column.ahead[self.phase], 1.0);
                }
            }
        });
        match &mut self.long {
            Some(long) if self.phase + 1 == kernel.shape.long() / BLOCK => {
                long.finish(self.level, kernel, Partitions::First)
            }
            _ => self.work_ahead(kernel, self.phase..self.phase + 1),
        }
    }

    /// Some phases' share of the long products. The last phase has none: it follows the push of the newest
    /// input, and has the transforms to do.
    fn work_ahead(&self, kernel: &mut Kernel, phases: Range<usize>) {
        let Some(long) = &self.long else { return };
        let [start, end] = [phases.start, phases.end]
            .map(|phase| kernel.steps() * phase / (kernel.shape.long() / BLOCK - 1));
        long.multiply(self.level, &mut kernel.columns, start..end, Partitions::Ahead);
    }

    /// Does the work that a new kernel would have done by now.
    fn catch_up(&mut self, kernel: &mut Kernel) {
        if let Some(long) = &mut self.long {
            long.finish(self.level, kernel, Partitions::All);
        }
        self.work_ahead(kernel, 0..self.phase);
    }
}

/// Plays a [`Kernel`], with no allocation.
///
/// ```
/// use panoply_dsp::Block;
/// use panoply_dsp::convolver::{Convolver, Kernel, Shape};
/// use panoply_dsp::ramp::Fade;
///
/// // From input 0 to output 0: an echo at half the level, two samples later.
/// let kernel = Kernel::new(Shape { inputs: 1, outputs: 1, taps: 3 }, [(0, 0, [1.0, 0.0, 0.5])]);
/// let mut convolver = Convolver::new(kernel, Fade::new(0.01, 48_000.0));
/// let mut outputs = [Block::SILENCE];
/// convolver.process(&[Block::from_fn(|n| f32::from(n == 0))], &mut outputs);
/// assert!((outputs[0][2] - 0.5).abs() < 1e-6);
/// ```
pub struct Convolver {
    input: InputSpectra,
    kernel: Box<Kernel>,
    /// The kernel that is fading out, or waiting to be taken away.
    old: Option<Box<Kernel>>,
    old_outputs: Vec<Block>,
    fade: Fade,
    fresh: bool,
}

impl Convolver {
    /// Starts with this kernel. Each later one takes `fade` to come in.
    pub fn new(kernel: Box<Kernel>, fade: Fade) -> Self {
        Self::with_level(kernel, fade, Level::new())
    }

    /// As [`Self::new`], with an instruction set of the caller's choice.
    pub fn with_level(kernel: Box<Kernel>, fade: Fade, level: Level) -> Self {
        let shape = kernel.shape;
        let size = shape.long();
        let partitions = shape.long_partitions();
        let input = InputSpectra {
            level,
            short: Segment::new(BLOCK, size / BLOCK, shape.inputs, level),
            long: (partitions > 0).then(|| Segment::new(size, partitions, shape.inputs, level)),
            sum: Spectra::new(BLOCK, 1),
            phase: 0,
        };
        Self { input, kernel, old: None, old_outputs: vec![Block::SILENCE; shape.outputs], fade, fresh: true }
    }

    /// That of all its kernels.
    pub fn shape(&self) -> Shape {
        self.kernel.shape
    }

    /// Forgets all sound.
    pub fn reset(&mut self) {
        if self.fresh {
            return;
        }
        self.fresh = true;
        self.input.reset();
        for column in &mut self.kernel.columns {
            column.sum.clear();
            column.ahead.fill(Block::SILENCE);
        }
        self.fade.finish();
    }

    /// Whether the last exchange is over and its kernel was taken away.
    pub fn is_ready(&self) -> bool {
        self.old.is_none()
    }

    /// Fades to `kernel`, or starts with it if nothing has played yet. A kernel of another shape, or one
    /// that comes before the convolver is ready, is handed back.
    pub fn exchange(&mut self, mut kernel: Box<Kernel>) -> Result<(), Box<Kernel>> {
        if !self.is_ready() || kernel.shape != self.shape() {
            return Err(kernel);
        }
        if !self.fresh {
            self.input.catch_up(&mut kernel);
            self.fade.start();
        }
        self.old = Some(std::mem::replace(&mut self.kernel, kernel));
        Ok(())
    }

    /// The kernel that has faded out, to be dropped off the audio thread.
    pub fn take_retired(&mut self) -> Option<Box<Kernel>> {
        self.old.take_if(|_| !self.fade.is_running())
    }

    /// Overwrites `outputs`. Both have the shape's number of channels.
    pub fn process(&mut self, inputs: &[Block], outputs: &mut [Block]) {
        self.fresh = false;
        let phases = self.kernel.shape.long() / BLOCK;
        self.input.push(inputs, phases);
        self.input.play(&mut self.kernel, outputs);
        if let Some(old) = self.old.as_mut().filter(|_| self.fade.is_running()) {
            self.input.play(old, &mut self.old_outputs);
            self.fade.mix(&self.old_outputs, outputs);
        }
        self.input.phase = (self.input.phase + 1) % phases;
    }
}
