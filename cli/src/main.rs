//! The `panoply` command.

mod analyze;
mod describe;
mod import;
#[cfg(feature = "jack")]
mod live;
mod plot;
mod render;
mod settings;
#[cfg(feature = "jack")]
mod tracking;
mod unused;

use std::fmt::Display;
use std::io::{ErrorKind, Write};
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

/// The exit status for work that failed, and for a command line that makes no sense.
const FAILED: u8 = 1;
const BAD_USAGE: u8 = 2;

fn fail(message: &str, status: u8) -> ExitCode {
    eprintln!("panoply: {}", message.replace(char::is_control, " "));
    status.into()
}

fn warn(message: impl Display) {
    eprintln!("panoply: warning: {message}");
}

/// The cause of a usage error in one line, without the advice that follows it.
fn usage_cause(error: &clap::Error) -> String {
    let text = error.to_string();
    let is_advice = |line: &str| line.starts_with("Usage:") || line.starts_with("For more");
    let lines = text.lines().map(str::trim).take_while(|line| !is_advice(line));
    let cause = lines.filter(|line| !line.is_empty()).collect::<Vec<_>>().join(" ");
    cause.trim_start_matches("error: ").to_owned()
}

fn is_help(error: &clap::Error) -> bool {
    !error.use_stderr() || error.kind() == clap::error::ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand
}

fn main() -> ExitCode {
    // A parser's panic on a damaged file is reported as that file's error, in one line.
    std::panic::set_hook(Box::new(|_| {}));
    let command = match Command::try_parse() {
        Ok(command) => command,
        Err(error) if is_help(&error) => error.exit(),
        Err(error) => return fail(&usage_cause(&error), BAD_USAGE),
    };
    let text = match panoply_engine::catch_panic(|| run(command)).flatten() {
        Ok(text) => text,
        Err(message) => return fail(&message, FAILED),
    };
    match std::io::stdout().write_all(text.as_bytes()) {
        // A reader that has seen enough, such as `head`, is no fault.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            fail(&format!("standard output: {error}"), FAILED)
        }
        _ => ExitCode::SUCCESS,
    }
}
