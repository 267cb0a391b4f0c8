//! Head-related impulse responses in SOFA files (AES69).

use std::path::Path;

use hdf5_reader::{Dataset, Hdf5File, OpenOptions};
use panoply_dsp::geometry::{Vec3, direction, unit};
use panoply_dsp::head::Hrirs;
use panoply_dsp::response::Impulses;

use crate::{Result, audio, file, guarded};

pub const MAX_BYTES: u64 = 256 * file::MEGABYTE;
/// Directions times ears times taps.
pub const MAX_VALUES: u64 = 32 << 20;
pub const MAX_DIRECTIONS: u64 = 65_536;
/// What is kept, since it is saved in the project: so many directions, and so many seconds of each.
const KEPT_DIRECTIONS: usize = 1200;
const KEPT_SECONDS: f64 = 0.012;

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
    Some(values.map_err(damaged)?)
        .filter(|values| values.iter().all(|value| value.abs() < 1e9))
        .ok_or(format!("its {} holds values that are no numbers", data.name()))
}

pub fn read(bytes: &[u8]) -> Result<Hrirs> {
    if !bytes.starts_with(b"\x89HDF") {
        return Err(file::mistaken(bytes, "a SOFA file"));
    }
    guarded(|| {
        let limit = 8 * MAX_VALUES as usize;
        let options = OpenOptions::default().with_max_read_bytes(limit).with_max_chunk_bytes(limit);
        parse(&Hdf5File::from_bytes_with_options(bytes, options).map_err(damaged)?)
    })
}

fn parse(file: &Hdf5File) -> Result<Hrirs> {
    let dataset = |name: &str| {
        file.dataset(name).map_err(|error| match error {
            hdf5_reader::error::Error::DatasetNotFound(_) => {
                format!("it has no {name}, so it holds no impulse responses of a head")
            }
            error => damaged(error),
        })
    };
    let (data, places) = (dataset("Data.IR")?, dataset("SourcePosition")?);
    let &[count @ 1..=MAX_DIRECTIONS, 2, taps @ 1..=u64::MAX] = data.shape() else {
        return Err(format!(
            "its Data.IR has the size {:?}; a head has 2 ears and a limit of {MAX_DIRECTIONS} directions",
            data.shape()
        ));
    };
    let (samples, coordinates) = (values(&data, MAX_VALUES)?, values(&places, 3 * MAX_DIRECTIONS)?);
    let (count, taps) = (count as usize, taps as usize);
    if coordinates.len() != 3 * count {
        return Err("it does not give a SourcePosition for each response".to_owned());
    }
    if samples.iter().all(|&sample| sample == 0.0) {
        return Err("its responses are silent".to_owned());
    }
    let rate = audio::checked_rate(
        values(&dataset("Data.SamplingRate")?, MAX_DIRECTIONS)?.first().map_or(0.0, |&rate| rate.into()),
    )?;
    let delays = file
        .dataset("Data.Delay")
        .ok()
        .map(|delays| values(&delays, 2 * MAX_DIRECTIONS))
        .transpose()?
        .unwrap_or_default();
    let delay = |channel: usize| {
        delays
            .get(channel % delays.len().max(1))
            .map_or(0.0, |&delay| f64::from(delay).clamp(0.0, 0.05 * rate))
    };
    let cartesian = places
        .attribute("Type")
        .and_then(|kind| kind.read_string())
        .is_ok_and(|kind| kind.to_lowercase().starts_with("cart"));
    let position = |&[a, b, c]: &[f32; 3]| match cartesian {
        true => Vec3::new(a.into(), b.into(), c.into()),
        false => direction(a.into(), b.into()) * f64::from(c).max(0.01),
    };
    let positions: Vec<Vec3> = coordinates.as_chunks().0.iter().map(position).collect();

    let kept = thin(&positions);
    let channels = || kept.iter().flat_map(|&n| [2 * n, 2 * n + 1]);
    let response = |channel: usize| &samples[channel * taps..][..taps];
    // The silence that all responses start with is dropped.
    let first = channels()
        .map(|channel| delay(channel) + panoply_dsp::response::onset(response(channel)) as f64)
        .fold(f64::MAX, f64::min);
    let skip = (first - 0.001 * rate).max(0.0) as usize;
    let longest = channels().map(delay).fold(0.0, f64::max).round() as usize;
    let length = (taps + longest - skip).min((KEPT_SECONDS * rate) as usize);
    let cut = |channel: usize| {
        let delayed = std::iter::repeat_n(0.0, delay(channel).round() as usize)
            .chain(response(channel).iter().copied());
        delayed.chain(std::iter::repeat(0.0)).skip(skip).take(length).collect()
    };
    let impulses = Impulses { rate, channels: channels().map(cut).collect() };
    Hrirs::new(kept.iter().map(|&n| unit(&positions[n])).collect(), impulses)
        .ok_or("its responses are empty".to_owned())
}

/// The furthest measurement in each direction, at the finest spacing that keeps few enough. The
/// horizontal plane, where most loudspeakers stand, has the first pick.
fn thin(positions: &[Vec3]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..positions.len()).collect();
    order
        .sort_by_key(|&n| (-(positions[n].norm() * 10.0).round() as i64, unit(&positions[n]).z.abs() > 0.01));
    let pick = |degrees: f64| {
        let (mut kept, closest) = (Vec::<(usize, Vec3)>::new(), degrees.to_radians().cos());
        for (n, toward) in order.iter().map(|&n| (n, unit(&positions[n]))) {
            if kept.len() <= KEPT_DIRECTIONS && kept.iter().all(|other| other.1.dot(&toward) < closest) {
                kept.push((n, toward));
            }
        }
        (kept.len() <= KEPT_DIRECTIONS).then(|| kept.into_iter().map(|pair| pair.0).collect())
    };
    [0.1, 2.9, 4.9, 7.0].into_iter().find_map(pick).unwrap_or_default()
}
