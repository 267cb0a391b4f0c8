//! Numbers and positions from a SOFA file's datasets.

use hdf5_reader::error::Error;
use hdf5_reader::{Dataset, Datatype, H5Type, Hdf5File};
use panoply_dsp::geometry::{Vec3, direction};

use super::MAX_DIRECTIONS;
use crate::Result;

/// A larger value is taken for damage. Responses in 32-bit integers stay below it.
const MAX_VALUE: f32 = 1e10;

fn root_cause(error: &Error) -> &Error {
    match error {
        Error::Context { source, .. } => root_cause(source),
        _ => error,
    }
}

/// A file that uses a part of HDF5 that is not read, or is past a limit, is not damaged.
pub(super) fn describe(error: Error) -> String {
    match root_cause(&error) {
        Error::ResourceLimit(cause) => format!("it is too large to read ({cause})"),
        cause
            if cause.to_string().starts_with("unsupported")
                || matches!(cause, Error::TypeMismatch { .. }) =>
        {
            format!(
                "it uses a part of HDF5 that is not read ({cause}); save it again with plain or gzip storage"
            )
        }
        _ => format!("it is damaged or truncated ({error})"),
    }
}

/// None if the file has no such dataset.
pub(super) fn optional(file: &Hdf5File, name: &str) -> Result<Option<Dataset>> {
    match file.dataset(name) {
        Ok(dataset) => Ok(Some(dataset)),
        Err(error) if matches!(root_cause(&error), Error::DatasetNotFound(_)) => Ok(None),
        Err(error) => Err(describe(error)),
    }
}

pub(super) fn required(file: &Hdf5File, name: &str) -> Result<Dataset> {
    optional(file, name)?.ok_or(format!("it has no {name}, so it holds no impulse responses of a head"))
}

/// One of the file's own attributes, or nothing.
pub(super) fn attribute(file: &Hdf5File, name: &str) -> String {
    file.root_group().and_then(|root| root.attribute(name)?.read_string()).unwrap_or_default()
}

fn read_as<T: H5Type + Default + Clone>(
    data: &Dataset,
    count: usize,
    convert: fn(T) -> f32,
) -> Result<Vec<f32>> {
    let mut values = vec![T::default(); count];
    data.read_into(&mut values).map_err(describe)?;
    Ok(values.into_iter().map(convert).collect())
}

/// At most `limit` numbers, of any usual type.
pub(super) fn values(data: &Dataset, limit: u64) -> Result<Vec<f32>> {
    let count = data.shape().iter().fold(1u64, |count, &size| count.saturating_mul(size));
    if count > limit {
        return Err(format!(
            "its {} has the size {:?}; the limit is {limit} values",
            data.name(),
            data.shape()
        ));
    }
    let count = count as usize;
    let values = match data.dtype() {
        Datatype::FloatingPoint { size: 4, .. } => read_as(data, count, |value: f32| value),
        Datatype::FloatingPoint { .. } => read_as(data, count, |value: f64| value as f32),
        Datatype::FixedPoint { size: 8, signed: true, .. } => read_as(data, count, |value: i64| value as f32),
        Datatype::FixedPoint { size: 8, signed: false, .. } => {
            read_as(data, count, |value: u64| value as f32)
        }
        Datatype::FixedPoint { size: 4, signed: true, .. } => read_as(data, count, |value: i32| value as f32),
        Datatype::FixedPoint { size: 4, signed: false, .. } => {
            read_as(data, count, |value: u32| value as f32)
        }
        Datatype::FixedPoint { size: 2, signed: true, .. } => read_as::<i16>(data, count, f32::from),
        Datatype::FixedPoint { size: 2, signed: false, .. } => read_as::<u16>(data, count, f32::from),
        Datatype::FixedPoint { size: 1, signed: true, .. } => read_as::<i8>(data, count, f32::from),
        Datatype::FixedPoint { size: 1, signed: false, .. } => read_as::<u8>(data, count, f32::from),
        _ => Err(format!("its {} holds no numbers", data.name())),
    }?;
    if !values.iter().all(|value| value.abs() < MAX_VALUE) {
        return Err(format!("its {} holds values that are no numbers", data.name()));
    }
    Ok(values)
}

/// Whether a dataset's coordinates are Cartesian, where it says.
pub(super) fn is_cartesian(dataset: &Dataset) -> Option<bool> {
    let kind = dataset.attribute("Type").and_then(|kind| kind.read_string()).ok()?;
    Some(kind.to_lowercase().starts_with("cart"))
}

/// A vector for each row, in metres. Of one that changes along a third dimension, the first is taken.
pub(super) fn vectors(dataset: &Dataset, is_cartesian: bool) -> Result<Vec<Vec3>> {
    let stride = match dataset.shape() {
        [3] => 1,
        &[rows, 3] if rows > 0 => 1,
        &[rows, 3, stride] if rows > 0 && stride > 0 => stride as usize,
        shape => {
            return Err(format!("its {} has the size {shape:?}, which is no list of places", dataset.name()));
        }
    };
    let vector = |row: &[f32]| {
        let coordinates = [0, 1, 2].map(|axis| f64::from(row[axis * stride]));
        if is_cartesian {
            return Vec3::from(coordinates);
        }
        // Some files give directions alone, with a distance of 0.
        let [azimuth, elevation, distance] = coordinates;
        direction(azimuth, elevation) * distance.max(1e-6)
    };
    Ok(values(dataset, 3 * MAX_DIRECTIONS)?.chunks_exact(3 * stride).map(vector).collect())
}
