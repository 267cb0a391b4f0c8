//! A client's JACK ports.

use jack::{AudioIn, AudioOut, Client, Port, ProcessScope};
use panoply_engine::{Bus, Config};

pub(super) struct Ports {
    inputs: Vec<Port<AudioIn>>,
    pub(super) outputs: Vec<Port<AudioOut>>,
}

impl Ports {
    /// Outputs are numbered as the layout's channels are, so a slice's ports say which they are.
    pub(super) fn register(
        client: &Client,
        config: &Config,
        first_channel: usize,
    ) -> Result<Self, jack::Error> {
        let mut ports = Self { inputs: Vec::new(), outputs: Vec::new() };
        for number in 1..=config.inputs {
            ports.inputs.push(client.register_port(&format!("in_{number}"), AudioIn::default())?);
        }
        for number in first_channel + 1..=first_channel + config.outputs {
            ports.outputs.push(client.register_port(&format!("out_{number}"), AudioOut::default())?);
        }
        Ok(ports)
    }
}

/// The ports during one of JACK's cycles.
pub(super) struct Cycle<'a> {
    pub(super) ports: &'a mut Ports,
    pub(super) scope: &'a ProcessScope,
}

impl Bus for Cycle<'_> {
    #[inline(always)]
    fn read(&self, channel: usize, start: usize, samples: &mut [f32]) {
        samples.copy_from_slice(&self.ports.inputs[channel].as_slice(self.scope)[start..][..samples.len()]);
    }

    #[inline(always)]
    fn write(&mut self, channel: usize, start: usize, samples: &[f32]) {
        self.ports.outputs[channel].as_mut_slice(self.scope)[start..][..samples.len()]
            .copy_from_slice(samples);
    }
}
