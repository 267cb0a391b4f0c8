//! The options that set a plugin up.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use panoply_dsp::layout::{Layout, Role};
use panoply_engine::setup::Slot;
use panoply_engine::state::{self, FullState, State};
use panoply_engine::{Config, HeadphoneFiles, Product};
use panoply_formats::{Result, file};

use crate::import::ImportOptions;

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
    /// Load responses into sofa, measured, measured-rear, canceller, canceller-rear or fir, or a
    /// correction into headphones; repeat a slot to join files
    #[arg(long, value_name = "SLOT=FILE")]
    load: Vec<String>,
    #[command(flatten)]
    import: ImportOptions,
}

impl Settings {
    /// The files that are read.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        let loaded = self.load.iter().filter_map(|load| load.split_once('=').map(|(_, path)| path));
        self.layout.iter().chain(&self.preset).map(String::as_str).chain(loaded).map(Path::new)
    }

    /// The preset comes first, then the layout and the responses, and `--set` last.
    pub fn state(&self, product: Product) -> Result<FullState> {
        let mut full = match &self.preset {
            Some(preset) => preset_state(product, preset)?,
            None => State::new(product).into(),
        };
        match &self.layout {
            Some(name) => full.state.setup.layout = suitable_layout(product, self.import.find(name)?, name)?,
            None => self.import.warn_of_idle_flags(&[], "anything but --layout"),
        }
        for (slot, paths) in self.files_by_slot(product)? {
            full.load(slot, &paths)?.into_iter().for_each(crate::warn);
        }
        if let Some(path) = self.headphone_correction()? {
            full.headphone_files.load_correction(path)?;
        }
        for assignment in &self.set {
            full.state.values.assign(assignment).map_err(|cause| format!("--set: {cause}"))?;
        }
        Ok(full)
    }

    fn headphone_correction(&self) -> Result<Option<&Path>> {
        let loads = self.load.iter().filter_map(|load| load.split_once('='));
        let mut paths =
            loads.filter(|(id, _)| *id == HeadphoneFiles::CORRECTION_ID).map(|(_, path)| Path::new(path));
        let first = paths.next();
        if paths.next().is_some() {
            return Err(
                "--load headphones: corrections cannot be joined; load one mono or stereo file".to_owned()
            );
        }
        Ok(first)
    }

    fn files_by_slot(&self, product: Product) -> Result<BTreeMap<Slot, Vec<PathBuf>>> {
        let slots = product.slots();
        let mut files = BTreeMap::<Slot, Vec<PathBuf>>::new();
        for load in &self.load {
            let (id, path) = load.split_once('=').unwrap_or_default();
            if id == HeadphoneFiles::CORRECTION_ID {
                continue;
            }
            let Some(&slot) = slots.iter().find(|slot| slot.id() == id) else {
                let ids: Vec<&str> =
                    slots.iter().map(|slot| slot.id()).chain([HeadphoneFiles::CORRECTION_ID]).collect();
                let ids = ids.join(", ");
                return Err(format!(
                    "--load {load}: expected SLOT=FILE, and {} has these slots: {ids}",
                    product.id()
                ));
            };
            files.entry(slot).or_default().push(path.into());
        }
        Ok(files)
    }
}

/// A preset file has to be read whole: the command has no editor in which to show what was left out.
fn preset_state(product: Product, name_or_path: &str) -> Result<FullState> {
    let mut state = State::new(product);
    if let Some(preset) =
        product.presets().iter().find(|preset| preset.name.eq_ignore_ascii_case(name_or_path))
    {
        preset.apply(&mut state.values)?;
        return Ok(state.into());
    }
    file::load(Path::new(name_or_path), state::MAX_BYTES, |bytes| {
        let (state, faults) = FullState::from(state).read(bytes)?;
        if faults.is_empty() { Ok(state) } else { Err(faults.join("; ")) }
    })
}

/// For a product that takes no layout, a surround layout names the input's channels.
fn suitable_layout(product: Product, layout: Layout, name_or_path: &str) -> Result<Layout> {
    let names_inputs = Role::of_layout(layout.name()).is_some()
        || [product.default_layout().name(), "stereo"].contains(&layout.name());
    if product.has_layout() || names_inputs {
        return Ok(layout);
    }
    let ids: Vec<&str> = product.layout_parameters().iter().map(|spec| spec.id).collect();
    Err(format!(
        "--layout {name_or_path}: {}'s loudspeakers follow from {} and the input's channels",
        product.name(),
        ids.join(", ")
    ))
}

/// Fails where a plugin would play something else than was asked for, and prints its other warnings.
pub fn check(state: &FullState, config: &Config) -> Result<()> {
    let warnings = state.warnings(config);
    if let Some(warning) = warnings.iter().find(|warning| warning.replaced) {
        return Err(warning.text.split(" Until then").next().unwrap_or_default().to_owned());
    }
    for warning in warnings {
        crate::warn(warning.text);
    }
    Ok(())
}

/// Refuses to write over a file that is read, by whatever name.
pub fn protect<'a>(output: &Path, mut inputs: impl Iterator<Item = &'a Path>) -> Result<()> {
    let is_output = |input: &Path| input.is_file() && same_file::is_same_file(input, output).unwrap_or(false);
    if output.is_file() && inputs.any(is_output) {
        return Err(file::blame(output, "it is an input too, and is never overwritten; choose another name"));
    }
    Ok(())
}
