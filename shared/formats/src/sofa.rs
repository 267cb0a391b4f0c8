//! Head-related impulse responses in SOFA files (AES69).

use std::path::Path;

use hdf5_reader::{Dataset, Hdf5File, OpenOptions};
use panoply_dsp::geometry::{Vec3, direction, unit};
use panoply_dsp::head::Hrirs;
use panoply_dsp::response::{Impulses, onset};

use crate::{Result, audio, file, guarded};

/// The largest file that is read.
pub const MAX_BYTES: u64 = 256 * file::MEGABYTE;
/// The most samples in a file: directions times ears times taps.
pub const MAX_VALUES: u64 = 32 << 20;
/// The most measurements in a file.
pub const MAX_DIRECTIONS: u64 = 65_536;
/// What is kept, since it is saved in the project: so many directions, and so many seconds of each.
const KEPT_DIRECTIONS: usize = 1200;
const KEPT_SECONDS: f64 = 0.012;
/// Of the silence that all responses start with, this much is kept.
const KEPT_LEAD_SECONDS: f64 = 0.001;
/// The spacings between kept directions that are tried in turn. They lie just under those of usual grids.
const SPACINGS_DEGREES: [f64; 4] = [0.1, 2.9, 4.9, 7.0];
/// A longer delay in a file is no head's.
const MAX_DELAY_SECONDS: f64 = 0.05;
/// A larger value is taken for damage.
const MAX_VALUE: f32 = 1e9;

/// Reads a head from a file.
pub fn load(path: &Path) -> Result<Hrirs> {
    file::load(path, MAX_BYTES, read)
}

fn damaged(error: impl std::fmt::Display) -> String {
    format!("it is damaged or truncated ({error})")
}

/// Data of either floating-point type.
fn values(data: &Dataset, limit: u64) -> Result<Vec<f32>> {
    let count = data.shape().iter().fold(1u64, |count, &size| count.saturating_mul(size));
    if count > limit {
        return Err(format!(
            "its {} has the size {:?}; the limit is {limit} values",
            data.name(),
            data.shape()
        ));
    }
    let values = if data.raw_element_size().map_err(damaged)? == 4 {
        let mut values = vec![0f32; count as usize];
        data.read_into(&mut values).map(|()| values)
    } else {
        let mut values = vec![0f64; count as usize];
        data.read_into(&mut values).map(|()| values.into_iter().map(|value| value as f32).collect())
    };
    let values: Vec<f32> = values.map_err(damaged)?;
    if !values.iter().all(|value| value.abs() < MAX_VALUE) {
        return Err(format!("its {} holds values that are no numbers", data.name()));
    }
    Ok(values)
}

/// Reads a head from a file's content.
pub fn read(bytes: &[u8]) -> Result<Hrirs> {
    if !bytes.starts_with(b"\x89HDF") {
        return Err(file::mistaken(bytes, "a SOFA file"));
    }
    guarded(|| {
        let limit = 8 * MAX_VALUES as usize;
        let options = OpenOptions::default().with_max_read_bytes(limit).with_max_chunk_bytes(limit);
        Measurements::read(&Hdf5File::from_bytes_with_options(bytes, options).map_err(damaged)?)?.head()
    })
}

fn dataset(file: &Hdf5File, name: &str) -> Result<Dataset> {
    file.dataset(name).map_err(|error| match error {
        hdf5_reader::error::Error::DatasetNotFound(_) => {
            format!("it has no {name}, so it holds no impulse responses of a head")
        }
        error => damaged(error),
    })
}

/// The positions in a dataset, in metres, whichever coordinates it has.
fn positions(dataset: &Dataset) -> Result<Vec<Vec3>> {
    let kind = dataset.attribute("Type").and_then(|kind| kind.read_string());
    let is_cartesian = kind.is_ok_and(|kind| kind.to_lowercase().starts_with("cart"));
    let position = |coordinates: &[f32; 3]| {
        let coordinates = coordinates.map(f64::from);
        if is_cartesian {
            return Vec3::from(coordinates);
        }
        let [azimuth, elevation, distance] = coordinates;
        direction(azimuth, elevation) * distance.max(0.01)
    };
    let coordinates = values(dataset, 3 * MAX_DIRECTIONS)?;
    let (triples, _) = coordinates.as_chunks();
    Ok(triples.iter().map(position).collect())
}

/// A file's content. Measurement m has the channels 2m for the left ear and 2m + 1 for the right.
struct Measurements {
    rate: f64,
    taps: usize,
    /// One channel after another.
    samples: Vec<f32>,
    /// In samples: none, one for each ear, or one for each channel.
    delays: Vec<f32>,
    positions: Vec<Vec3>,
}

impl Measurements {
    fn read(file: &Hdf5File) -> Result<Self> {
        let data = dataset(file, "Data.IR")?;
        let sources = dataset(file, "SourcePosition")?;
        let &[count @ 1..=MAX_DIRECTIONS, 2, taps @ 1..=u64::MAX] = data.shape() else {
            return Err(format!(
                "its Data.IR has the size {:?}; a head has 2 ears and a limit of {MAX_DIRECTIONS} directions",
                data.shape()
            ));
        };
        let samples = values(&data, MAX_VALUES)?;
        let positions = positions(&sources)?;
        if positions.len() as u64 != count {
            return Err("it does not give a SourcePosition for each response".to_owned());
        }
        if samples.iter().all(|&sample| sample == 0.0) {
            return Err("its responses are silent".to_owned());
        }
        let rates = values(&dataset(file, "Data.SamplingRate")?, MAX_DIRECTIONS)?;
        let rate = audio::checked_rate(rates.first().map_or(0.0, |&rate| rate.into()))?;
        let delays = match file.dataset("Data.Delay") {
            Ok(delays) => values(&delays, 2 * MAX_DIRECTIONS)?,
            Err(_) => Vec::new(),
        };
        Ok(Self { rate, taps: taps as usize, samples, delays, positions })
    }

    fn response(&self, channel: usize) -> &[f32] {
        &self.samples[channel * self.taps..][..self.taps]
    }

    /// In samples.
    fn delay(&self, channel: usize) -> f64 {
        if self.delays.is_empty() {
            return 0.0;
        }
        f64::from(self.delays[channel % self.delays.len()]).clamp(0.0, MAX_DELAY_SECONDS * self.rate)
    }

    /// The directions and the stretch of time that are kept, with the delays put into the responses.
    fn head(&self) -> Result<Hrirs> {
        let kept = thin(&self.positions);
        let channels = || kept.iter().flat_map(|&measurement| [2 * measurement, 2 * measurement + 1]);
        let arrival = |channel: usize| self.delay(channel) + onset(self.response(channel)) as f64;
        let first_arrival = channels().map(arrival).fold(f64::MAX, f64::min);
        let skip = (first_arrival - KEPT_LEAD_SECONDS * self.rate).max(0.0) as usize;
        let longest_delay =
            channels().map(|channel| self.delay(channel)).fold(0.0, f64::max).round() as usize;
        let length = (self.taps + longest_delay - skip).min((KEPT_SECONDS * self.rate) as usize);
        let cut = |channel: usize| {
            let mut delayed = vec![0.0; self.delay(channel).round() as usize];
            delayed.extend(self.response(channel));
            delayed.resize(skip + length, 0.0);
            delayed.split_off(skip)
        };
        let impulses = Impulses { rate: self.rate, channels: channels().map(cut).collect() };
        let directions = kept.iter().map(|&measurement| unit(&self.positions[measurement])).collect();
        Hrirs::new(directions, impulses).ok_or("its responses are empty".to_owned())
    }
}

/// The furthest measurement in each direction, at the finest spacing that keeps few enough. The
/// horizontal plane, where most loudspeakers stand, has the first pick.
fn thin(positions: &[Vec3]) -> Vec<usize> {
    let directions: Vec<Vec3> = positions.iter().map(unit).collect();
    let mut order: Vec<usize> = (0..positions.len()).collect();
    order.sort_by_key(|&measurement| {
        let decimetres = (positions[measurement].norm() * 10.0).round() as i64;
        let is_off_the_plane = directions[measurement].z.abs() > 0.01;
        (-decimetres, is_off_the_plane)
    });
    let pick = |spacing_degrees: f64| {
        let closest_cosine = spacing_degrees.to_radians().cos();
        let mut kept: Vec<usize> = Vec::new();
        for &measurement in &order {
            if kept.iter().all(|&other| directions[other].dot(&directions[measurement]) < closest_cosine) {
                kept.push(measurement);
            }
            if kept.len() > KEPT_DIRECTIONS {
                return None;
            }
        }
        Some(kept)
    };
    SPACINGS_DEGREES.into_iter().find_map(pick).unwrap_or_default()
}
