//! A SOFA file's responses, each with where its loudspeaker and its listener were.

use hdf5_reader::Hdf5File;
use nalgebra::Rotation3;
use panoply_dsp::geometry::{Vec3, unit};
use panoply_dsp::response::{Impulses, onset};

use super::data::{attribute, is_cartesian, optional, required, values, vectors};
use super::{MAX_DIRECTIONS, MAX_VALUES, spectra};
use crate::{Result, audio};

/// Of the silence that all responses start with, this much is kept.
const KEPT_LEAD_SECONDS: f64 = 0.001;
/// A longer delay in a file is no head's and no room's.
const MAX_DELAY_SECONDS: f64 = 0.05;

/// One loudspeaker, heard by both ears of the listener in one pose. Vectors are in the file's axes.
pub(super) struct Measurement {
    pub(super) listener: Vec3,
    /// From the listener to the loudspeaker.
    pub(super) source: Vec3,
    /// From the head's axes to the file's.
    pub(super) orientation: Rotation3<f64>,
    pub(super) ears: [Response; 2],
}

impl Measurement {
    /// The loudspeaker's place in the head's axes.
    pub(super) fn relative(&self) -> Vec3 {
        self.orientation.inverse() * self.source
    }

    pub(super) fn view(&self) -> Vec3 {
        self.orientation * Vec3::x()
    }
}

pub(super) struct Response {
    samples: Vec<f32>,
    /// In samples, before the first.
    delay: f64,
}

impl Response {
    /// The energy from a time on, which is counted in samples and includes the delay.
    pub(super) fn energy_from(&self, time: usize) -> f64 {
        let skipped = time.saturating_sub(self.delay.round() as usize);
        self.samples.iter().skip(skipped).map(|&sample| f64::from(sample).powi(2)).sum()
    }
}

/// All of a file's impulse responses, laid out as `Data.IR` is.
pub(super) struct Samples {
    pub(super) values: Vec<f32>,
    pub(super) shape: Vec<u64>,
    pub(super) rate: f64,
}

impl Samples {
    fn read(file: &Hdf5File) -> Result<Self> {
        let data = required(file, "Data.IR")?;
        let samples = values(&data, MAX_VALUES)?;
        let rates = values(&required(file, "Data.SamplingRate")?, MAX_DIRECTIONS)?;
        let rate = rates.first().map_or(0.0, |&rate| rate.into());
        Ok(Self { values: samples, shape: data.shape().to_vec(), rate })
    }
}

/// The sizes of `Data.IR`, and where each sample lies in it.
struct Dimensions {
    measurements: usize,
    emitters: usize,
    taps: usize,
    /// The kind FIR-E has the emitters after the taps, and FIRE before.
    has_emitters_last: bool,
}

impl Dimensions {
    fn of(shape: &[u64], data_type: &str) -> Result<Self> {
        let has_emitters_last = data_type.trim() == "FIR-E";
        let [measurements, emitters, taps] = match *shape {
            [measurements, 2, taps] => [measurements, 1, taps],
            [measurements, 2, taps, emitters] if has_emitters_last => [measurements, emitters, taps],
            [measurements, 2, emitters, taps] => [measurements, emitters, taps],
            _ => return Err(format!("its responses have the size {shape:?}; a head has 2 ears")),
        };
        if taps == 0 || !(1..=MAX_DIRECTIONS).contains(&measurements.saturating_mul(emitters)) {
            return Err(format!(
                "its responses have the size {shape:?}; the limit is {MAX_DIRECTIONS} directions"
            ));
        }
        let [measurements, emitters, taps] = [measurements, emitters, taps].map(|size| size as usize);
        Ok(Self { measurements, emitters, taps, has_emitters_last })
    }

    fn samples(&self, all: &[f32], measurement: usize, ear: usize, emitter: usize) -> Vec<f32> {
        let of_ear = &all[(2 * measurement + ear) * self.emitters * self.taps..][..self.emitters * self.taps];
        if self.has_emitters_last {
            of_ear[emitter..].iter().step_by(self.emitters).copied().collect()
        } else {
            of_ear[emitter * self.taps..][..self.taps].to_vec()
        }
    }

    /// A file has a delay for each ear, and perhaps for each emitter and each measurement.
    fn delay(&self, delays: &[f32], measurement: usize, ear: usize, emitter: usize) -> f64 {
        let place = match delays.len() {
            0 => return 0.0,
            count if count.is_multiple_of(2 * self.emitters) => {
                (2 * measurement + ear) * self.emitters + emitter
            }
            _ => 2 * measurement + ear,
        };
        delays[place % delays.len()].into()
    }
}

/// A vector that a file gives once for all, or once for each measurement or emitter.
struct Varying {
    vectors: Vec<Vec3>,
}

impl Varying {
    fn read(
        file: &Hdf5File,
        name: &str,
        count: usize,
        default: Vec3,
        cartesian_unless_said: bool,
    ) -> Result<Self> {
        let Some(dataset) = optional(file, name)? else { return Ok(Self { vectors: vec![default] }) };
        let vectors = vectors(&dataset, is_cartesian(&dataset).unwrap_or(cartesian_unless_said))?;
        if vectors.len() != 1 && vectors.len() != count {
            return Err(format!("it does not give a {name} for each response"));
        }
        Ok(Self { vectors })
    }

    fn at(&self, index: usize) -> Vec3 {
        self.vectors[index % self.vectors.len()]
    }
}

/// The rotation that turns the front to `view`, with the top as near to `up` as it can be.
fn orientation(view: &Vec3, up: &Vec3) -> Rotation3<f64> {
    let front = unit(view);
    let left_of = |up: &Vec3| up.cross(&front).try_normalize(1e-6);
    let left = left_of(up).or(left_of(&Vec3::z())).unwrap_or(Vec3::y());
    Rotation3::from_basis_unchecked(&[front, left, front.cross(&left)])
}

pub(super) struct Measurements {
    pub(super) rate: f64,
    /// The name of the file's convention, such as SimpleFreeFieldHRIR.
    pub(super) convention: String,
    pub(super) all: Vec<Measurement>,
}

impl Measurements {
    pub(super) fn read(file: &Hdf5File) -> Result<Self> {
        if optional(file, "Data.SOS")?.is_some() {
            return Err("it holds second-order sections, which are not read; save it as SimpleFreeFieldHRIR"
                .to_owned());
        }
        let has_spectra = optional(file, "Data.IR")?.is_none() && optional(file, "Data.Real")?.is_some();
        let Samples { values: samples, shape, rate } =
            if has_spectra { spectra::read(file)? } else { Samples::read(file)? };
        required(file, "SourcePosition")?;
        let size = Dimensions::of(&shape, &attribute(file, "DataType"))?;
        if samples.iter().all(|&sample| sample == 0.0) {
            return Err("its responses are silent".to_owned());
        }
        let rate = audio::checked_rate(rate)?;
        let delays = match optional(file, "Data.Delay")? {
            Some(delays) => values(&delays, 2 * MAX_DIRECTIONS)?,
            None => Vec::new(),
        };

        let count = size.measurements;
        let sources = Varying::read(file, "SourcePosition", count, Vec3::zeros(), false)?;
        let listeners = Varying::read(file, "ListenerPosition", count, Vec3::zeros(), true)?;
        let views = Varying::read(file, "ListenerView", count, Vec3::x(), true)?;
        // ListenerUp has no type of its own, but that of ListenerView.
        let is_up_cartesian =
            optional(file, "ListenerView")?.and_then(|view| is_cartesian(&view)).unwrap_or(true);
        let ups = Varying::read(file, "ListenerUp", count, Vec3::z(), is_up_cartesian)?;
        let emitters = match shape.len() {
            4 => Varying::read(file, "EmitterPosition", size.emitters, Vec3::zeros(), true)?,
            _ => Varying { vectors: vec![Vec3::zeros()] },
        };

        let mut all = Vec::new();
        for measurement in 0..count {
            for emitter in 0..size.emitters {
                let response = |ear: usize| Response {
                    samples: size.samples(&samples, measurement, ear, emitter),
                    delay: size
                        .delay(&delays, measurement, ear, emitter)
                        .clamp(0.0, MAX_DELAY_SECONDS * rate),
                };
                all.push(Measurement {
                    listener: listeners.at(measurement),
                    source: sources.at(measurement) + emitters.at(emitter) - listeners.at(measurement),
                    orientation: orientation(&views.at(measurement), &ups.at(measurement)),
                    ears: [response(0), response(1)],
                });
            }
        }
        Ok(Self { rate, convention: attribute(file, "SOFAConventions"), all })
    }

    fn responses<'a>(&'a self, kept: &'a [usize]) -> impl Iterator<Item = &'a Response> {
        kept.iter().flat_map(|&index| &self.all[index].ears)
    }

    /// The samples from just before the first sound of these measurements to the end of the last.
    pub(super) fn span(&self, kept: &[usize]) -> std::ops::Range<usize> {
        let arrivals = self.responses(kept).map(|response| response.delay + onset(&response.samples) as f64);
        let start = (arrivals.fold(f64::MAX, f64::min) - KEPT_LEAD_SECONDS * self.rate).max(0.0) as usize;
        let ends =
            self.responses(kept).map(|response| response.delay.round() as usize + response.samples.len());
        start..ends.max().unwrap_or(0).max(start)
    }

    /// The share of these measurements' energy that comes from a time on.
    pub(super) fn share_after(&self, kept: &[usize], time: usize) -> f64 {
        let energy_from =
            |time: usize| self.responses(kept).map(|response| response.energy_from(time)).sum::<f64>();
        energy_from(time) / energy_from(0).max(1e-30)
    }

    /// These measurements over a span of samples, with their delays put into them.
    pub(super) fn impulses(&self, kept: &[usize], span: std::ops::Range<usize>) -> Impulses {
        let cut = |response: &Response| {
            let mut delayed = vec![0.0; response.delay.round() as usize];
            delayed.extend(&response.samples);
            delayed.resize(span.end, 0.0);
            delayed.split_off(span.start)
        };
        Impulses { rate: self.rate, channels: self.responses(kept).map(cut).collect() }
    }
}
