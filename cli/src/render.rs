//! `panoply render`.

use std::io::Write;
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressStyle};
use panoply_engine::offline::{Automation, Bounce};
use panoply_engine::params::common::{MOTION_SYNC, WIDTH};
use panoply_engine::products::Inputs;
use panoply_engine::state::State;
use panoply_engine::{Config, Listen, Product, SumLoss, Transport};
use panoply_formats::audio::{Info, Reader, STEREO_MASK, Writer, channel_mask};
use panoply_formats::text::number;
use panoply_formats::{Result, automation, file};

use crate::settings::{self, Settings};
use crate::unused;

/// Shorter files are rendered too quickly to need a progress bar.
const PROGRESS_FROM_SECONDS: f64 = 10.0;

#[derive(clap::Args)]
pub struct Arguments {
    /// cap, polar, panambio, wfs or monitor
    #[arg(value_parser = settings::product)]
    plugin: Product,
    /// A WAV, RF64, W64, AIFF, CAF, FLAC, MP3 or Ogg Vorbis file
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The WAV file to write
    #[arg(value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    settings: Settings,
    /// A table with the columns time, id and value, or time and one for each parameter
    #[arg(long, value_name = "FILE.csv")]
    automate: Option<PathBuf>,
    /// Samples a block; the output does not depend on it
    #[arg(long, value_name = "N", default_value_t = 1024, value_parser = clap::value_parser!(u32).range(1..=65_536))]
    block: u32,
    #[command(flatten)]
    timeline: Timeline,
}

/// The timeline that motion follows.
#[derive(clap::Args)]
struct Timeline {
    /// Where the input starts on the timeline that motion follows
    #[arg(long, value_name = "SECONDS", default_value_t = 0.0, allow_hyphen_values = true, value_parser = |text: &str| within(text, -1e6, 1e6))]
    start: f64,
    /// Quarter notes a minute, for motion_sync [default: 120]
    #[arg(long, value_name = "BPM", value_parser = |text: &str| within(text, 1.0, 1000.0))]
    tempo: Option<f64>,
    /// The time signature, for motion_sync
    #[arg(long, value_name = "N/N", default_value = "4/4", value_parser = metre)]
    metre: [f64; 2],
}

fn within(text: &str, least: f64, most: f64) -> Result<f64> {
    let value = number(text)?;
    if (least..=most).contains(&value) {
        Ok(value)
    } else {
        Err(format!("it must be from {least} to {most}"))
    }
}

fn metre(text: &str) -> Result<[f64; 2]> {
    let (beats, value) = text.split_once('/').ok_or("write it as in 3/4")?;
    Ok([within(beats, 1.0, 64.0)?, within(value, 1.0, 64.0)?])
}

impl Timeline {
    fn transport(&self) -> Transport {
        let mut transport = Transport::default();
        transport.is_playing = true;
        transport.seconds = Some(self.start);
        transport.tempo = self.tempo;
        transport.metre = Some(self.metre);
        transport
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { plugin, input, output, settings, automate, block, timeline } = arguments;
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
    let highest = automation.highest(&full.state.values);
    unused::warn_of_channels(input, info.channels, &full.state, &highest);
    if let Some(path) = automate {
        unused::warn_of_lanes(path, &automation, &full.state, &highest, &config);
    }
    if let Some(warning) = reader.warning() {
        crate::warn(warning);
    }
    if info.frames == Some(0) {
        crate::warn(file::blame(input, "it has no samples"));
    }

    let values = &full.state.values;
    if values.get(&MOTION_SYNC) > 0.0 && timeline.tempo.is_none() {
        crate::warn("motion_sync counts at 120 quarter notes a minute; see --tempo".to_owned());
    }
    let sums_halves = plugin.sources(values) == 1 && values.get(&WIDTH) < SumLoss::NARROW_DEGREES;

    let interrupted = crate::catch_interrupts();
    let mut writer = Writer::create(output, info.rate, config.outputs)?;
    writer.set_channel_mask(channel_mask_for(&full.state, &config));
    let mut bounce = Bounce::new(full, config, automation);
    bounce.locate(&timeline.transport());
    let levels = bounce_to_file(bounce, &mut reader, writer, *block as usize, interrupted)?;
    let levels = levels.ok_or_else(|| file::blame(output, "interrupted; nothing was written"))?;
    report_peak(output, levels.peak);
    let loss = levels.sum_loss.decibels();
    if sums_halves && loss > SumLoss::WARNING_DB {
        let cause =
            format!("its two channels cancel, and lose {loss:.0} dB in a sum; raise width, or set sources=2");
        crate::warn(file::blame(input, cause));
    }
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

fn channel_mask_for(State { product, values, setup, .. }: &State, config: &Config) -> u32 {
    match product.listen(values) {
        Listen::Speakers => channel_mask(&product.playing(values, setup, config)),
        _ => STEREO_MASK,
    }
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

/// What was measured on the way.
struct Levels {
    /// The output's highest sample.
    peak: f32,
    /// Of the input's first two channels.
    sum_loss: SumLoss,
}

/// Renders the input and then the tail. It gives nothing, and leaves no file, if it is interrupted.
fn bounce_to_file(
    mut bounce: Bounce,
    reader: &mut Reader,
    mut writer: Writer,
    block: usize,
    interrupted: fn() -> bool,
) -> Result<Option<Levels>> {
    let info = reader.info();
    let progress = progress_bar(&info);
    let mut inputs = vec![Vec::new(); info.channels];
    let mut run_out = bounce.run_out();
    let mut peak: f32 = 0.0;
    let mut sum_loss = SumLoss::default();
    while run_out > 0 {
        if interrupted() {
            return Ok(None);
        }
        inputs.iter_mut().for_each(Vec::clear);
        let read = reader.read(block, &mut inputs)?;
        if let [left, right, ..] = &inputs[..] {
            sum_loss.add(left, right);
        }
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
    Ok(Some(Levels { peak, sum_loss }))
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
