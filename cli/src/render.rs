//! `panoply render`.

use std::io::Write;
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressStyle};
use panoply_engine::offline::{Automation, Bounce};
use panoply_engine::products::Inputs;
use panoply_engine::state::State;
use panoply_engine::{Config, Product};
use panoply_formats::audio::{Info, Reader, Writer};
use panoply_formats::{Result, automation, file};

use crate::settings::{self, Settings};

/// Shorter files are rendered too quickly to need a progress bar.
const PROGRESS_FROM_SECONDS: f64 = 10.0;

#[derive(clap::Args)]
pub struct Arguments {
    /// cap, polar, panambio, wfs or monitor
    #[arg(value_parser = settings::product)]
    plugin: Product,
    /// A WAV, RF64, FLAC or AIFF file
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The WAV file to write
    #[arg(value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    settings: Settings,
    /// A table with the columns time, id and value, interpolated linearly
    #[arg(long, value_name = "FILE.csv")]
    automate: Option<PathBuf>,
    /// Samples a block; the output does not depend on it
    #[arg(long, value_name = "N", default_value_t = 1024, value_parser = clap::value_parser!(u32).range(1..=65_536))]
    block: u32,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { plugin, input, output, settings, automate, block } = arguments;
    let mut full = settings.state(*plugin)?;
    let table = plugin.table();
    let automation = match automate {
        Some(path) => file::load(path, automation::MAX_BYTES, |bytes| Automation::read(bytes, table))?,
        None => Automation::default(),
    };
    settings::protect(output, settings.paths().chain(automate.as_deref()).chain([input.as_path()]))?;
    let mut reader = Reader::open(input)?;
    let info = reader.info();

    for (index, value) in automation.at(0.0, table) {
        full.state.values.put(index, value);
    }
    let config = bus_for(&full.state, &automation, &info);
    settings::check(&full, &config)?;
    let layout = &full.state.setup.layout;
    if plugin.inputs() == Inputs::LoudspeakerFeeds && info.channels != layout.channels() {
        let cause = format!(
            "it has {} channels, and {} has {}; see --layout",
            info.channels,
            layout.name(),
            layout.channels()
        );
        crate::warn(file::blame(input, cause));
    }

    let bounce = Bounce::new(full, config, automation);
    let peak = bounce_to_file(bounce, &mut reader, output, config.outputs, *block as usize)?;
    report_peak(output, peak);
    Ok(())
}

fn bus_for(state: &State, automation: &Automation, input: &Info) -> Config {
    let product = state.product;
    let layout_channels = state.setup.layout.channels();
    let mut width_indices =
        product.output_width_parameters().into_iter().filter_map(|spec| product.table().index(spec, 0));
    // The file is as wide as automation may come to need.
    let outputs = if width_indices.any(|index| automation.moves(index)) {
        layout_channels.max(2)
    } else {
        product.outputs(&state.values, &state.setup, input.channels)
    };
    // Feeds that a narrow file lacks are silent.
    let inputs = match product.inputs() {
        Inputs::LoudspeakerFeeds => layout_channels.max(input.channels),
        _ => input.channels,
    };
    Config { rate: input.rate, inputs, outputs }
}

/// It shows only on a terminal.
fn progress_bar(input: &Info) -> ProgressBar {
    let bar = match input.frames {
        Some(frames) if frames as f64 > PROGRESS_FROM_SECONDS * input.rate => ProgressBar::new(frames),
        _ => ProgressBar::hidden(),
    };
    if let Ok(style) = ProgressStyle::with_template("{wide_bar} {percent}% {eta} left") {
        bar.set_style(style);
    }
    bar
}

/// Renders the input and then the tail, and returns the highest sample.
fn bounce_to_file(
    mut bounce: Bounce,
    reader: &mut Reader,
    output: &Path,
    channels: usize,
    block: usize,
) -> Result<f32> {
    let info = reader.info();
    let interrupted = crate::catch_interrupts();
    let mut writer = Writer::create(output, info.rate, channels)?;
    let progress = progress_bar(&info);
    let mut inputs = vec![Vec::new(); info.channels];
    let mut run_out = bounce.run_out();
    let mut peak: f32 = 0.0;
    while run_out > 0 {
        if interrupted() {
            return Err(file::blame(output, "interrupted; nothing was written"));
        }
        inputs.iter_mut().for_each(Vec::clear);
        let read = reader.read(block, &mut inputs)?;
        let silence = run_out.min(block - read);
        let (outputs, frames) = bounce.process(&inputs, read + silence);
        let samples = outputs.iter().flat_map(|output| &output[frames.clone()]);
        peak = samples.fold(peak, |peak, sample| peak.max(sample.abs()));
        writer.write(outputs, frames)?;
        run_out -= silence;
        progress.inc(read as u64);
    }
    progress.finish_and_clear();
    writer.finish()?;
    Ok(peak)
}

/// The file holds floats, so it keeps what passes full scale, but a converter would clip that.
fn report_peak(output: &Path, peak: f32) {
    let decibels = panoply_dsp::to_db(peak.into());
    let level = if peak > 0.0 { format!("{decibels:+.1} dBFS") } else { "silence".to_owned() };
    // Nothing is lost if nobody reads it.
    let _ = writeln!(std::io::stdout(), "peak: {level}");
    if peak > 1.0 {
        let cut = (decibels * 10.0).ceil() / 10.0;
        let warning = format!("its peak of {level} is over full scale; lower output_gain by {cut:.1} dB");
        crate::warn(file::blame(output, warning));
    }
}
