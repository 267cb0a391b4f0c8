//! `panoply render`.

use std::io::Write;
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressStyle};
use panoply_engine::offline::{Automation, Bounce};
use panoply_engine::products::{monitor, wfs};
use panoply_engine::{Config, Product};
use panoply_formats::audio::{Reader, Writer};
use panoply_formats::{Result, automation, file};

use crate::settings::{self, Settings};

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
    let (mut state, table) = (settings.state(*plugin)?, plugin.table());
    let read =
        |path: &PathBuf| file::load(path, automation::MAX_BYTES, |bytes| Automation::read(bytes, table));
    let automation = automate.as_ref().map(read).transpose()?.unwrap_or_default();
    settings::protect(output, settings.paths().chain(automate.as_deref()).chain([input.as_path()]))?;
    let mut reader = Reader::open(input)?;
    let info = reader.info();

    automation.at(0.0, table).for_each(|(index, value)| state.values.put(index, value));
    // The file is as wide as automation may come to need.
    let widens = [&monitor::LISTEN, &wfs::SLICE_START, &wfs::SLICE_SIZE]
        .iter()
        .filter_map(|spec| table.index(spec, 0))
        .any(|index| automation.moves(index));
    let outputs = if widens {
        state.setup.layout.channels().max(2)
    } else {
        plugin.outputs(&state.values, &state.setup, info.channels)
    };
    // Monitor takes a narrow file's missing channels as silent.
    let inputs = if *plugin == Product::Monitor {
        state.setup.layout.channels().max(info.channels)
    } else {
        info.channels
    };
    let config = Config { rate: info.rate, inputs, outputs };
    settings::check(&state, &config)?;
    if *plugin == Product::Monitor && info.channels != state.setup.layout.channels() {
        let layout = &state.setup.layout;
        eprintln!(
            "panoply: warning: {}",
            file::blame(
                input,
                format!(
                    "it has {} channels, and {} has {}; see --layout",
                    info.channels,
                    layout.name(),
                    layout.channels()
                )
            )
        );
    }

    let interrupted = crate::catch_interrupts();
    let mut bounce = Bounce::new(state, config, automation);
    let mut writer = Writer::create(output, info.rate, outputs)?;
    // It shows only on a terminal, and only for more than ten seconds of audio.
    let progress = info
        .frames
        .filter(|&frames| frames as f64 > 10.0 * info.rate)
        .map_or_else(ProgressBar::hidden, ProgressBar::new);
    progress.set_style(
        ProgressStyle::with_template("{wide_bar} {percent}% {eta} left")
            .unwrap_or_else(|_| ProgressStyle::default_bar()),
    );
    let (mut channels, mut run_out, block) =
        (vec![Vec::new(); info.channels], bounce.run_out(), *block as usize);
    let mut peak: f32 = 0.0;
    while run_out > 0 {
        if interrupted() {
            return Err(file::blame(output, "interrupted; nothing was written"));
        }
        channels.iter_mut().for_each(Vec::clear);
        let read = reader.read(block, &mut channels)?;
        let silence = run_out.min(block - read);
        let (outputs, frames) = bounce.process(&channels, read + silence);
        peak =
            outputs.iter().flat_map(|output| &output[frames.clone()]).fold(peak, |peak, x| peak.max(x.abs()));
        writer.write(outputs, frames)?;
        run_out -= silence;
        progress.inc(read as u64);
    }
    progress.finish_and_clear();
    writer.finish()?;
    report_peak(output, peak);
    Ok(())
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
        eprintln!("panoply: warning: {}", file::blame(output, warning));
    }
}
