//! What the editor says about the sound that the settings alone do not show.

use panoply_engine::params::common::WIDTH;
use panoply_engine::{Instance, SumLoss};

use crate::Snapshot;

/// A stereo track's loss in decibels, where its halves play from one place and cancel.
fn cancellation(snapshot: &Snapshot, instance: &Instance) -> Option<f64> {
    let is_summed = snapshot.is_stereo_source() && snapshot.values.get(&WIDTH) < SumLoss::NARROW_DEGREES;
    let loss = instance.meters.sum_loss().decibels();
    (is_summed && loss > SumLoss::WARNING_DB).then_some(loss)
}

pub(crate) fn about_the_sound(snapshot: &Snapshot, instance: &Instance) -> Vec<String> {
    let mut messages: Vec<String> = instance.warnings().into_iter().map(|warning| warning.text).collect();
    if let Some(silence) = instance.silence() {
        messages.push(silence);
    }
    if let Some(loss) = cancellation(snapshot, instance) {
        messages.push(format!(
            "The track's left and right cancel: their sum loses {loss:.0} dB. Raise Width, or set Sources to 2."
        ));
    }
    if let [first, ..] = instance.idle_solos()[..] {
        messages.push(format!(
            "Channel {} is soloed, but the layout skips it, so that solo is ignored.",
            first + 1
        ));
    }
    messages
}

/// Where one ADM-OSC message would move a source here and one on another track.
pub(crate) fn shared_objects(snapshot: &Snapshot) -> Option<String> {
    let own = snapshot.objects();
    let peer = snapshot.peers.iter().find(|peer| !peer.shared_objects(&own).is_empty())?;
    let shared = peer.shared_objects(&own);
    let objects = match shared.len() {
        1 => format!("Object {} is", shared.start),
        _ => format!("Objects {} to {} are", shared.start, shared.end - 1),
    };
    snapshot.settings.network.osc.then(|| {
        format!(
            "{objects} on {} too, so one OSC message moves both. Take free numbers on the Remote page.",
            peer.title()
        )
    })
}
