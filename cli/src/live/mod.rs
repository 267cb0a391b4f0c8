//! `panoply live`: a plugin as a JACK client.

mod frame;
mod ports;
mod sync;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use jack::{Client, ClientOptions, Control, ProcessScope};
use panoply_engine::state::{FullState, State};
use panoply_engine::{Config, Instance, Listen, Processor, Product};
use panoply_formats::{Result, adm};
use panoply_remote::Remote;

use crate::settings::{self, Settings};
use crate::tracking::Tracking;
use ports::{Cycle, Ports};
use sync::{Role, SyncFault};

/// How often faults and the server are looked at.
const WATCH_INTERVAL: Duration = Duration::from_millis(100);
/// A server that has asked for no audio over so many intervals has stopped.
const MAX_STALLED_INTERVALS: u32 = 50;

#[derive(clap::Args)]
pub struct Arguments {
    /// cap, polar, panambio, wfs or monitor
    #[arg(value_parser = settings::product)]
    plugin: Product,
    #[command(flatten)]
    settings: Settings,
    /// The JACK client's name
    #[arg(long, default_value = "panoply")]
    name: String,
    /// Listen for OSC on this port
    #[arg(long, value_name = "PORT")]
    osc: Option<u16>,
    /// Answer queries on this port of the sender
    #[arg(long, value_name = "PORT", default_value_t = adm::REPLY_PORT)]
    reply: u16,
    /// Take OSC from other machines too
    #[arg(long)]
    public: bool,
    /// Join or open this link
    #[arg(long, visible_alias = "room", value_name = "NAME")]
    link: Option<String>,
    /// Connect outputs in order to the ports that match this pattern, such as system:playback
    #[arg(long, value_name = "PATTERN")]
    connect: Option<String>,
    /// Send the timeline and every parameter to other slices, through the port sync_out
    #[arg(long, conflicts_with = "link")]
    lead: bool,
    /// Take the timeline and every parameter but the slice from the port sync_in
    #[arg(long, conflicts_with_all = ["lead", "link", "osc", "tracker"])]
    follow: bool,
    /// Hold the leader's own outputs back by as long as the followers' take to return
    #[arg(long, value_name = "SAMPLES", requires = "lead")]
    delay: Option<u16>,
    #[command(flatten)]
    tracking: Tracking,
}

fn describe(error: jack::Error) -> String {
    format!("JACK: {error}")
}

impl Arguments {
    fn state(&self) -> Result<FullState> {
        let mut full = self.settings.state(self.plugin)?;
        let network = &mut full.state.settings.network;
        network.osc = self.osc.is_some();
        network.osc_port = self.osc.unwrap_or(adm::PORT);
        network.reply_port = self.reply;
        network.public = self.public;
        self.tracking.apply(&mut full);
        Ok(full)
    }
}

fn bus_for(state: &State, rate: f64) -> Config {
    let inputs = match state.product.sources(&state.values) {
        0 => state.setup.layout.channels(),
        sources => sources,
    };
    Config { rate, inputs, outputs: state.product.outputs(&state.values, &state.setup, inputs) }
}

fn connect(client: &Client, outputs: &[String], pattern: &str) -> Result<()> {
    let targets = client.ports(Some(pattern), Some("audio"), jack::PortFlags::IS_INPUT);
    if targets.len() < outputs.len() {
        return Err(format!(
            "--connect {pattern}: {} ports match, and there are {} outputs",
            targets.len(),
            outputs.len()
        ));
    }
    for (output, target) in outputs.iter().zip(&targets) {
        client.connect_ports_by_name(output, target).map_err(describe)?;
    }
    Ok(())
}

/// Where one ADM-OSC message would move a source here and one of another member of the link.
fn shared_objects(instance: &Instance, remote: &Remote) -> Option<String> {
    let settings = instance.settings();
    let own = settings.first_object..settings.first_object + instance.product().sources(&instance.values());
    let peer = remote.peers().into_iter().find(|peer| !peer.shared_objects(&own).is_empty())?;
    let first = peer.shared_objects(&own).start;
    settings
        .network
        .osc
        .then(|| format!("object {first} is on {} too, so one OSC message moves both", peer.title()))
}

/// Prints each new fault until the user interrupts. It fails if the server stops setting `has_played`.
fn watch(
    instance: &Instance,
    remote: &Remote,
    has_played: &AtomicBool,
    sync_fault: &SyncFault,
    mut is_to_recentre: bool,
    interrupted: fn() -> bool,
) -> Result<()> {
    let mut known_faults = Vec::new();
    let mut stalled_intervals = 0;
    while !interrupted() {
        std::thread::sleep(WATCH_INTERVAL);
        if is_to_recentre && !remote.tracker_sample().is_empty() {
            remote.recentre();
            is_to_recentre = false;
        }
        let mut faults = remote.status().faults;
        faults.extend(shared_objects(instance, remote));
        faults.extend(sync_fault.describe());
        for fault in faults.iter().filter(|fault| !known_faults.contains(*fault)) {
            crate::warn(fault);
        }
        known_faults = faults;
        if let Some(notice) = instance.take_notice() {
            crate::warn(notice);
        }
        let is_alive = has_played.swap(false, Ordering::Relaxed);
        stalled_intervals = if is_alive { 0 } else { stalled_intervals + 1 };
        if stalled_intervals > MAX_STALLED_INTERVALS {
            return Err("the JACK server has stopped".to_owned());
        }
    }
    Ok(())
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let full = arguments.state()?;
    let state = &full.state;
    let (client, _) = Client::new(&arguments.name, ClientOptions::NO_START_SERVER)
        .map_err(|error| format!("no JACK server can be reached ({error})"))?;
    let config = bus_for(state, client.sample_rate() as f64);
    settings::check(&full, &config)?;
    let first_channel = match state.product.listen(&state.values) {
        Listen::Speakers => state.product.first_channel(&state.values, &state.setup.layout),
        _ => 0,
    };
    let mut ports = Ports::register(&client, &config, first_channel).map_err(describe)?;
    let output_names: Vec<String> = ports.outputs.iter().filter_map(|port| port.name().ok()).collect();

    let played = Instance::with(full.clone());
    // A leader plays a change only once it has sent it, so remote control gets an instance of its own.
    let instance = if arguments.lead { Instance::with(full) } else { played.clone() };
    instance.set_config(config);
    let remote = Remote::new(instance.clone());
    let mut processor = Processor::new(played.clone(), config);
    let sync_fault = Arc::new(SyncFault::default());
    let mut role = if arguments.lead {
        let delay = arguments.delay.unwrap_or(0).into();
        Some(Role::lead(&client, played.clone(), instance.clone(), delay)?)
    } else if arguments.follow {
        Some(Role::follow(&client, played.clone(), sync_fault.clone())?)
    } else {
        None
    };
    if let Some(link) = &arguments.link {
        remote.join(link);
    }

    let has_played = Arc::new(AtomicBool::new(true));
    let flag = has_played.clone();
    let play = move |_: &Client, scope: &ProcessScope| {
        let mut cycle = Cycle { ports: &mut ports, scope };
        match &mut role {
            Some(role) => role.play(&mut processor, &mut cycle),
            None => processor.process(&mut cycle, 0..scope.n_frames() as usize),
        }
        flag.store(true, Ordering::Relaxed);
        Control::Continue
    };
    let active =
        client.activate_async((), jack::contrib::ClosureProcessHandler::new(play)).map_err(describe)?;
    if let Some(pattern) = &arguments.connect {
        connect(active.as_client(), &output_names, pattern)?;
    }
    let interrupted =
        if arguments.tracking.is_interactive() { None } else { Some(crate::catch_interrupts()) };
    let name = active.as_client().name();
    println!("{name}: {} in, {} out, latency {} samples", config.inputs, config.outputs, played.latency());

    // A wait for a line of input could not notice a signal, so until that is over one ends the process.
    arguments.tracking.calibrate(&instance, &remote)?;
    let interrupted = interrupted.unwrap_or_else(crate::catch_interrupts);
    let outcome =
        watch(&instance, &remote, &has_played, &sync_fault, arguments.tracking.recentres(), interrupted);
    if outcome.is_err() {
        // Closing a client waits for its server.
        std::mem::forget(active);
    }
    outcome
}
