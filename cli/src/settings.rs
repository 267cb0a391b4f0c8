//! The options that set a plugin up.

use std::path::{Path, PathBuf};

use panoply_dsp::layout::Role;
use panoply_engine::setup::Slot;
use panoply_engine::state::{self, State};
use panoply_engine::{Config, Product};
use panoply_formats::{Result, file, layout};

pub fn product(name: &str) -> Result<Product> {
    let found = Product::ALL.into_iter().find(|product| product.id().eq_ignore_ascii_case(name));
    found.ok_or_else(|| format!("the plugins are {}", Product::ALL.map(Product::id).join(", ")))
}

#[derive(clap::Args)]
pub struct Settings {
    /// A built-in layout or a layout file
    #[arg(long, value_name = "NAME|FILE")]
    layout: Option<String>,
    /// Set a parameter from the first sample; `panoply params` lists them
    #[arg(long, value_name = "ID=VALUE")]
    set: Vec<String>,
    /// Start from a factory preset, or from a preset file that an editor saved
    #[arg(long, value_name = "NAME|FILE")]
    preset: Option<String>,
    /// Load responses into sofa, measured, measured-rear, canceller, canceller-rear or fir; repeat a slot
    /// to join files
    #[arg(long, value_name = "SLOT=FILE")]
    load: Vec<String>,
}

impl Settings {
    /// The files that are read.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        let loaded = self.load.iter().filter_map(|load| Some(load.split_once('=')?.1));
        self.layout.iter().chain(&self.preset).map(String::as_str).chain(loaded).map(Path::new)
    }

    pub fn state(&self, product: Product) -> Result<State> {
        let mut state = State::new(product);
        if let Some(preset) = product
            .presets()
            .iter()
            .find(|preset| self.preset.as_ref().is_some_and(|name| name.eq_ignore_ascii_case(preset.name)))
        {
            preset.apply(&mut state.values)?;
        } else if let Some(path) = &self.preset {
            state = file::load(Path::new(path), state::MAX_BYTES, |bytes| match state.read(bytes)? {
                (state, faults) if faults.is_empty() => Ok(state),
                (_, faults) => Err(faults.join("; ")),
            })?;
        }
        if let Some(name) = &self.layout {
            state.setup.layout = layout::find(name)?;
            let chosen = state.setup.layout.name();
            let names_inputs = Role::of_layout(chosen).is_some() || ["panambio", "stereo"].contains(&chosen);
            if !product.has_layout() && !names_inputs {
                return Err(format!(
                    "--layout {name}: PanAmbio's loudspeakers follow from span_front, span_rear and the input's channels"
                ));
            }
        }
        let slots = product.slots();
        let mut files = vec![Vec::new(); slots.len()];
        for load in &self.load {
            let found = load.split_once('=').and_then(|(id, path)| {
                Some((slots.iter().position(|slot| slot.id() == id)?, PathBuf::from(path)))
            });
            let ids = if slots.is_empty() {
                "none".to_owned()
            } else {
                slots.iter().map(|slot| slot.id()).collect::<Vec<_>>().join(", ")
            };
            let (slot, path) = found.ok_or_else(|| {
                format!("--load {load}: expected SLOT=FILE, and {} has these slots: {ids}", product.id())
            })?;
            files[slot].push(path);
        }
        for (&slot, paths) in slots.iter().zip(files).filter(|pair| !pair.1.is_empty()) {
            state.setup.responses.insert(slot, slot.load(&paths)?);
            if product == Product::PanAmbio && matches!(slot, Slot::Sofa | Slot::Measured | Slot::Canceller) {
                state.values.assign(&format!("filter={}", slot.id()))?;
            }
        }
        self.set
            .iter()
            .try_for_each(|set| state.values.assign(set).map_err(|cause| format!("--set: {cause}")))?;
        Ok(state)
    }
}

/// Fails where a plugin would play something else than was asked for, and prints its other warnings.
pub fn check(state: &State, config: &Config) -> Result<()> {
    let warnings = state.product.warnings(&state.values, &state.setup, config);
    if let Some(warning) = warnings.iter().find(|warning| warning.replaced) {
        return Err(warning.text.split(" Until then").next().unwrap_or_default().to_owned());
    }
    warnings.iter().for_each(|warning| eprintln!("panoply: warning: {}", warning.text));
    Ok(())
}

/// Refuses to write over a file that is read, by whatever name.
pub fn protect<'a>(output: &Path, mut inputs: impl Iterator<Item = &'a Path>) -> Result<()> {
    match output.is_file()
        && inputs.any(|input| input.is_file() && same_file::is_same_file(input, output).unwrap_or(false))
    {
        true => Err(file::blame(output, "it is an input too, and is never overwritten; choose another name")),
        false => Ok(()),
    }
}
