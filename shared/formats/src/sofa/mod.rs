//! Heads and rooms in SOFA files (AES69).

mod data;
mod measurements;
mod room;
mod spectra;

use std::path::Path;

use hdf5_reader::{Hdf5File, OpenOptions};
use panoply_dsp::geometry::{Vec3, unit};
use panoply_dsp::head::{Hrirs, RoomResponses};

use crate::{Result, file, guarded};
use measurements::{Measurement, Measurements};
pub use room::{MAX_ROOM_SAMPLES, MAX_ROOM_SECONDS};

/// The largest file that is read.
pub const MAX_BYTES: u64 = 256 * file::MEGABYTE;
/// The most samples in a file: directions times ears times taps.
pub const MAX_VALUES: u64 = 32 << 20;
/// The most measurements in a file.
pub const MAX_DIRECTIONS: u64 = 65_536;
/// What is kept of a head, since it is saved in the project: so many directions, and so many seconds of each.
const KEPT_DIRECTIONS: usize = 1200;
const HEAD_SECONDS: f64 = 0.012;
/// The spacings between kept directions that are tried in turn. They lie just under those of usual grids.
const SPACINGS_DEGREES: [f64; 4] = [0.1, 2.9, 4.9, 7.0];
/// Less of the energy than this share, which is −40 dB, is not missed where it is cut.
const NEGLIGIBLE_SHARE: f64 = 1e-4;

/// What a file holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Content {
    /// A head in a free field.
    Head(Hrirs),
    /// A room, or a head whose responses are too long to be a free field's.
    Room {
        /// What is kept of it.
        responses: RoomResponses,
        /// What was left out, in words for the user.
        omissions: Vec<String>,
    },
}

/// Reads a file as a head: the first 12 ms of each response, whatever follows.
pub fn load(path: &Path) -> Result<Hrirs> {
    file::load(path, MAX_BYTES, read)
}

/// As [`load`], from a file's content.
pub fn read(bytes: &[u8]) -> Result<Hrirs> {
    head(&measurements(bytes)?)
}

/// Reads a file as the head or the room that it is.
pub fn load_content(path: &Path) -> Result<Content> {
    file::load(path, MAX_BYTES, read_content)
}

/// As [`load_content`], from a file's content.
pub fn read_content(bytes: &[u8]) -> Result<Content> {
    let measurements = measurements(bytes)?;
    if is_room(&measurements) { room::read(&measurements) } else { head(&measurements).map(Content::Head) }
}

fn measurements(bytes: &[u8]) -> Result<Measurements> {
    if !bytes.starts_with(b"\x89HDF") {
        return Err(file::mistaken(bytes, "a SOFA file"));
    }
    guarded(|| {
        let limit = 8 * MAX_VALUES as usize;
        let options = OpenOptions::default().with_max_read_bytes(limit).with_max_chunk_bytes(limit);
        Measurements::read(&Hdf5File::from_bytes_with_options(bytes, options).map_err(data::describe)?)
    })
}

/// It says so, or it has sound after a head's responses would be over.
fn is_room(measurements: &Measurements) -> bool {
    let all: Vec<usize> = (0..measurements.all.len()).collect();
    let end_of_head = measurements.span(&all).start + (HEAD_SECONDS * measurements.rate) as usize;
    let says_so = ["BRIR", "SRIR", "DRIR"].iter().any(|kind| measurements.convention.contains(kind));
    says_so || measurements.share_after(&all, end_of_head) > NEGLIGIBLE_SHARE
}

fn head(measurements: &Measurements) -> Result<Hrirs> {
    let positions: Vec<Vec3> = measurements.all.iter().map(Measurement::relative).collect();
    let kept = thin(&positions);
    let mut span = measurements.span(&kept);
    span.end = span.end.min(span.start + (HEAD_SECONDS * measurements.rate) as usize);
    let directions = kept.iter().map(|&measurement| unit(&positions[measurement])).collect();
    Hrirs::new(directions, measurements.impulses(&kept, span)).ok_or("its responses are empty".to_owned())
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
