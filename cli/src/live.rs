//! `panoply live`: a plugin as a JACK client.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use jack::{AudioIn, AudioOut, Client, ClientOptions, Control, Port, ProcessScope};
use panoply_engine::{Bus, Config, Instance, Processor, Product};
use panoply_formats::{Result, adm};
use panoply_remote::Remote;

use crate::settings::{self, Settings};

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
    /// Join or open this room
    #[arg(long)]
    room: Option<String>,
    /// Connect outputs in order to the ports that match this pattern, such as system:playback
    #[arg(long, value_name = "PATTERN")]
    connect: Option<String>,
}

struct Ports(Vec<Port<AudioIn>>, Vec<Port<AudioOut>>);

struct Cycle<'a>(&'a mut Ports, &'a ProcessScope);

impl Bus for Cycle<'_> {
    fn read(&self, channel: usize, start: usize, samples: &mut [f32]) {
        samples.copy_from_slice(&self.0.0[channel].as_slice(self.1)[start..][..samples.len()]);
    }

    fn write(&mut self, channel: usize, start: usize, samples: &[f32]) {
        self.0.1[channel].as_mut_slice(self.1)[start..][..samples.len()].copy_from_slice(samples);
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let describe = |error: jack::Error| format!("JACK: {error}");
    let (mut state, product) = (arguments.settings.state(arguments.plugin)?, arguments.plugin);
    let network = &mut state.settings.network;
    (network.osc, network.osc_port) = (arguments.osc.is_some(), arguments.osc.unwrap_or(adm::PORT));
    (network.reply_port, network.public) = (arguments.reply, arguments.public);
    let (client, _) = Client::new(&arguments.name, ClientOptions::NO_START_SERVER)
        .map_err(|error| format!("no JACK server can be reached ({error})"))?;
    let inputs = Some(product.sources(&state.values))
        .filter(|&sources| sources > 0)
        .unwrap_or(state.setup.layout.channels());
    let config = Config {
        rate: client.sample_rate() as f64,
        inputs,
        outputs: product.outputs(&state.values, &state.setup, inputs),
    };
    settings::check(&state, &config)?;

    // Outputs are numbered as the layout's channels are, so a slice's ports say which they are.
    let first = panoply_engine::products::wfs::slice(&state.values, &state.setup.layout).start;
    let ins = (1..=config.inputs).map(|n| client.register_port(&format!("in_{n}"), AudioIn::default()));
    let outs = (1..=config.outputs)
        .map(|n| client.register_port(&format!("out_{}", first + n), AudioOut::default()));
    let mut ports = Ports(
        ins.collect::<std::result::Result<_, _>>().map_err(describe)?,
        outs.collect::<std::result::Result<_, _>>().map_err(describe)?,
    );
    let names: Vec<String> = ports.1.iter().filter_map(|port| port.name().ok()).collect();
    let instance = Instance::with(state);
    let (remote, mut processor) = (Remote::new(instance.clone()), Processor::new(instance.clone(), config));
    arguments.room.iter().for_each(|room| remote.join(room));
    let (interrupted, alive) = (crate::catch_interrupts(), Arc::new(AtomicBool::new(true)));
    let beat = alive.clone();
    let play = move |_: &Client, scope: &ProcessScope| {
        processor.process(&mut Cycle(&mut ports, scope), 0..scope.n_frames() as usize);
        beat.store(true, Ordering::Relaxed);
        Control::Continue
    };
    let active =
        client.activate_async((), jack::contrib::ClosureProcessHandler::new(play)).map_err(describe)?;
    if let Some(pattern) = &arguments.connect {
        let targets = active.as_client().ports(Some(pattern), Some("audio"), jack::PortFlags::IS_INPUT);
        if targets.len() < names.len() {
            return Err(format!(
                "--connect {pattern}: {} ports match, and there are {} outputs",
                targets.len(),
                names.len()
            ));
        }
        names
            .iter()
            .zip(&targets)
            .try_for_each(|(from, to)| active.as_client().connect_ports_by_name(from, to))
            .map_err(describe)?;
    }
    println!(
        "{}: {} in, {} out, latency {} samples",
        active.as_client().name(),
        config.inputs,
        config.outputs,
        instance.latency()
    );
    let (mut faults, mut stalled) = (Vec::new(), 0);
    while !interrupted() {
        std::thread::sleep(Duration::from_millis(100));
        let before = std::mem::replace(&mut faults, remote.status().faults);
        faults
            .iter()
            .filter(|fault| !before.contains(fault))
            .cloned()
            .chain(instance.take_notice())
            .for_each(|fault| eprintln!("panoply: warning: {fault}"));
        stalled = if alive.swap(false, Ordering::Relaxed) { 0 } else { stalled + 1 };
        if stalled > 50 {
            // Closing a client waits for its server.
            std::mem::forget(active);
            return Err("the JACK server has stopped".to_owned());
        }
    }
    Ok(())
}
