//! The head tracker of `panoply live`.

use std::time::Duration;

use panoply_engine::state::FullState;
use panoply_engine::{Instance, TrackerSettings};
use panoply_formats::Result;
use panoply_formats::tracker::{Calibration, Sender};
use panoply_remote::Remote;

const AXES: [&str; 6] = ["yaw", "pitch", "roll", "x", "y", "z"];
/// The pose that the sockets show is no older than this.
const STATUS_AGE: Duration = Duration::from_millis(150);

#[derive(clap::Args)]
#[command(next_help_heading = "Head tracker")]
pub struct Tracking {
    /// Follow a head tracker: sparta, iem, supperware, waves-nx, opentrack, nvsonic-inversed, headitude, phone or
    /// mach1
    #[arg(long, value_name = "SENDER", value_parser = sender)]
    tracker: Option<Sender>,
    /// Its UDP port [default: the one that the sender starts with]
    #[arg(long, value_name = "PORT", requires = "tracker", value_parser = clap::value_parser!(u16).range(1..))]
    tracker_port: Option<u16>,
    /// Reverse these of its axes
    #[arg(long, value_name = "AXES", requires = "tracker", value_delimiter = ',', value_parser = AXES)]
    invert: Vec<String>,
    /// Take its first pose as the front
    #[arg(long, visible_alias = "recenter", requires = "tracker", conflicts_with = "calibrate")]
    recentre: bool,
    /// Work out its axes and signs from poses that are asked for on the terminal
    #[arg(long, requires = "tracker")]
    calibrate: bool,
}

fn sender(id: &str) -> Result<Sender> {
    let found = Sender::ALL.iter().find(|sender| sender.id().eq_ignore_ascii_case(id));
    let ids: Vec<&str> = Sender::ALL.iter().map(|sender| sender.id()).collect();
    found.copied().ok_or_else(|| format!("the senders are {}", ids.join(", ")))
}

impl Tracking {
    pub fn apply(&self, full: &mut FullState) {
        let Some(sender) = self.tracker else { return };
        let network = &mut full.state.settings.network;
        network.tracker = Some(sender.dialect());
        network.tracker_port = self.tracker_port.unwrap_or(sender.port());
        network.invert = AXES.map(|axis| self.invert.iter().any(|inverted| inverted == axis));
        full.remote.tracker = TrackerSettings::of(sender);
    }

    /// Whether the first pose is to become the front.
    pub fn recentres(&self) -> bool {
        self.recentre
    }

    /// Whether it waits for the user on the terminal.
    pub fn is_interactive(&self) -> bool {
        self.calibrate
    }

    /// Asks for each pose, if that is wanted.
    pub fn calibrate(&self, instance: &Instance, remote: &Remote) -> Result<()> {
        if !self.calibrate {
            return Ok(());
        }
        let mut samples = Vec::new();
        for pose in Calibration::POSES {
            println!("{pose}, then press Enter.");
            if std::io::stdin().read_line(&mut String::new()).map_err(|error| error.to_string())? == 0 {
                return Err("--calibrate: the input ended before the last pose".to_owned());
            }
            std::thread::sleep(STATUS_AGE);
            samples.push(remote.tracker_sample());
        }
        let calibration = Calibration::new(&samples).map_err(|cause| format!("--calibrate: {cause}"))?;
        instance.calibrate_tracker(Some(calibration));
        println!("The tracker is calibrated.");
        Ok(())
    }
}
