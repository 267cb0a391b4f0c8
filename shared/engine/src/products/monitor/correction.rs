//! The FIRs that correct the loudspeakers.

use panoply_dsp::Block;
use panoply_dsp::convolver::{Convolver, Kernel, Shape};
use panoply_dsp::delay::Delay;
use panoply_dsp::layout::{Layout, Speaker};
use panoply_dsp::ramp::Fade;
use panoply_dsp::response::{Impulses, peak};

/// Channel n of the file is for channel n, and a mono file is for all but the subwoofers.
pub(super) struct Correction {
    convolver: Convolver,
    corrected: Vec<Block>,
    /// They keep the uncorrected feeds in step with the FIRs' main tap.
    delays: Vec<Delay>,
    latency: usize,
}

fn is_silent(taps: &[f32]) -> bool {
    taps.iter().all(|&tap| tap == 0.0)
}

/// The earliest main tap of any filter.
fn latency(firs: &Impulses) -> usize {
    let sounding = firs.channels.iter().filter(|taps| !is_silent(taps));
    let earliest = sounding.map(|taps| peak(taps).round().max(0.0) as usize).min();
    earliest.unwrap_or(0).min(firs.taps() - 1)
}

fn filter_for<'a>(firs: &'a Impulses, speaker: &Speaker) -> Option<&'a Vec<f32>> {
    match &firs.channels[..] {
        [for_all] => (!speaker.subwoofer).then_some(for_all),
        for_each => for_each.get(speaker.channel).filter(|taps| !is_silent(taps)),
    }
}

impl Correction {
    pub(super) fn new(firs: &Impulses, layout: &Layout) -> Self {
        let latency = latency(firs);
        let mut plain_delay = vec![0.0; latency + 1];
        plain_delay[latency] = 1.0;
        let paths = layout.speakers().iter().map(|speaker| {
            let taps = filter_for(firs, speaker).unwrap_or(&plain_delay);
            (speaker.channel, speaker.channel, taps)
        });
        let channels = layout.channels();
        let kernel = Kernel::new(Shape { inputs: channels, outputs: channels, taps: firs.taps() }, paths);
        Self {
            convolver: Convolver::new(kernel, Fade::new(0.0, firs.rate)),
            corrected: vec![Block::SILENCE; channels],
            delays: vec![Delay::new(latency); channels],
            latency,
        }
    }

    pub(super) fn latency(&self) -> usize {
        self.latency
    }

    pub(super) fn taps(&self) -> usize {
        self.convolver.shape().taps
    }

    pub(super) fn reset(&mut self) {
        self.convolver.reset();
        self.delays.iter_mut().for_each(Delay::reset);
    }

    /// Filters the feeds into [`Self::corrected`], and delays the feeds themselves to match.
    pub(super) fn process(&mut self, feeds: &mut [Block]) {
        self.convolver.process(feeds, &mut self.corrected);
        for (delay, feed) in self.delays.iter_mut().zip(feeds) {
            delay.process(feed);
        }
    }

    pub(super) fn corrected(&self, channel: usize) -> &Block {
        &self.corrected[channel]
    }
}
