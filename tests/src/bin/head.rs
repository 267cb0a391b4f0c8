//! `cargo xtask head`: derives the built-in head from the MIT KEMAR measurements.

use std::path::Path;

use panoply_dsp::head::HeadModel;
use panoply_formats::{file, sofa};

const TABLE: &str = "shared/dsp/src/head/kemar.bin";

fn main() -> Result<(), String> {
    let measured = sofa::load(Path::new(panoply_tests::KEMAR))?;
    let table = HeadModel::from_measured(&measured).to_table();
    file::save(Path::new(TABLE), &table)?;
    println!("{TABLE} has {} bytes, from {} directions.", table.len(), measured.directions().len());
    Ok(())
}
