//! The `panoply` command.

mod analyze;
mod describe;
#[cfg(feature = "jack")]
mod live;
mod plot;
mod render;
mod settings;

use std::io::Write;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};

use clap::Parser;
use panoply_formats::Result;

/// Loudspeaker spatial audio: render files as the plugins would, and analyse an array.
#[derive(Parser)]
#[command(name = "panoply", version)]
enum Command {
    /// Render an audio file to 32-bit float WAV, with the latency removed and the tail kept
    Render(render::Arguments),
    /// List a plugin's parameters
    Params(describe::Params),
    /// Show a built-in layout or a layout file, or convert it
    Layout(describe::Layout),
    /// Simulate what listeners will hear
    #[command(subcommand)]
    Analyze(analyze::Analysis),
    /// Run a plugin under JACK, controlled by OSC
    #[cfg(feature = "jack")]
    Live(live::Arguments),
}

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// From now on a signal to stop only makes the returned function true, so that work can clean up.
fn catch_interrupts() -> fn() -> bool {
    // Without the handler the signal ends the process, which leaves nothing under the final name either.
    let _ = ctrlc::set_handler(|| INTERRUPTED.store(true, Ordering::Relaxed));
    || INTERRUPTED.load(Ordering::Relaxed)
}

fn run(command: Command) -> Result<String> {
    match command {
        Command::Render(arguments) => render::run(&arguments).map(|()| String::new()),
        Command::Params(arguments) => Ok(describe::params(&arguments)),
        Command::Layout(arguments) => describe::layout(&arguments),
        Command::Analyze(analysis) => analyze::run(&analysis),
        #[cfg(feature = "jack")]
        Command::Live(arguments) => live::run(&arguments).map(|()| String::new()),
    }
}

fn fail(message: &str, status: u8) -> ExitCode {
    eprintln!("panoply: {}", message.replace(char::is_control, " "));
    status.into()
}

fn main() -> ExitCode {
    // A parser's panic on a damaged file is reported as that file's error, in one line.
    std::panic::set_hook(Box::new(|_| {}));
    let command = match Command::try_parse() {
        Ok(command) => command,
        Err(error)
            if !error.use_stderr()
                || error.kind() == clap::error::ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand =>
        {
            error.exit()
        }
        Err(error) => {
            let text = error.to_string();
            let cause = text
                .lines()
                .map(str::trim)
                .take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"));
            return fail(
                cause
                    .filter(|line| !line.is_empty())
                    .collect::<Vec<_>>()
                    .join(" ")
                    .trim_start_matches("error: "),
                2,
            );
        }
    };
    match panoply_engine::contain(|| run(command))
        .flatten()
        .map(|text| std::io::stdout().write_all(text.as_bytes()))
    {
        Ok(Err(error)) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            fail(&format!("standard output: {error}"), 1)
        }
        Ok(_) => ExitCode::SUCCESS,
        Err(message) => fail(&message, 1),
    }
}
