//! The editor's buttons, controls and messages for headphones.

use egui::{Button, Ui};
use panoply_engine::params::common::{AMBIENCE, HEAD, HEAD_EQ, HEAD_RADIUS, HEADPHONE_EQ, POSE};
use panoply_engine::setup::Slot;
use panoply_engine::{HeadphoneFiles, Listen, Product, Spec};
use panoply_remote::{Peer, Remote};

use crate::edits::Edits;
use crate::history::{Changed, Request};
use crate::widgets::note;
use crate::{Snapshot, theme};

fn is_on(snapshot: &Snapshot) -> bool {
    snapshot.product.listen(&snapshot.values) == Listen::Binaural
}

fn toggled(is_on: bool) -> Listen {
    if is_on { Listen::Speakers } else { Listen::Binaural }
}

fn switch(snapshot: &Snapshot, edits: &mut Edits, listen: Listen) {
    edits.tap(snapshot.product.listen_parameter(), 0, listen.value());
}

/// Draws the header's buttons from right to left.
pub(crate) fn header_buttons(ui: &mut Ui, snapshot: &Snapshot, edits: &mut Edits, remote: &Remote) {
    let switchable = snapshot.peers.iter().filter(|peer| !monitors_feeds(peer)).count();
    if switchable > 0 && !snapshot.selects_channels() {
        let are_all_on = is_on(snapshot) && remote.peers_on_headphones().len() == switchable;
        let all = ui.add(Button::new("All").selected(are_all_on));
        if all.on_hover_text("Switches headphones in every linked plugin but Monitor.").clicked() {
            let [before, after] = [!are_all_on, are_all_on].map(|is_on| Request::Listen(toggled(is_on)));
            edits.request(Changed { before, after });
        }
    }
    let own = ui.add(Button::new("Headphones").selected(is_on(snapshot)));
    if own.on_hover_text("Plays the whole layout on headphones, from outputs 1 and 2.").clicked() {
        switch(snapshot, edits, toggled(is_on(snapshot)));
    }
}

fn monitors_feeds(peer: &Peer) -> bool {
    let product = Product::ALL.into_iter().find(|product| product.id() == peer.plugin);
    product.is_some_and(|product| product.inputs() == panoply_engine::products::Inputs::LoudspeakerFeeds)
}

/// For a track that is too narrow for the loudspeakers.
pub(crate) fn offer(ui: &mut Ui, snapshot: &Snapshot, edits: &mut Edits) {
    ui.horizontal(|ui| {
        if ui.button("Listen on headphones").clicked() {
            switch(snapshot, edits, Listen::Binaural);
        }
        note(ui, "Headphones play the whole layout on a track of any width.", theme::WARNING);
    });
}

/// Says so where this instance would process what linked ones have already made for headphones.
pub(crate) fn double_processing_warning(snapshot: &Snapshot, remote: &Remote) -> Option<String> {
    if !snapshot.product.alters_a_pair(&snapshot.values, &snapshot.setup, &snapshot.config) {
        return None;
    }
    let who = match &remote.peers_on_headphones()[..] {
        [] => return None,
        [only] => format!("{} is", only.title()),
        [first, rest @ ..] => format!("{} and {} more are", first.title(), rest.len()),
    };
    Some(format!(
        "{who} on headphones already, and would be processed again here. \
         Turn Headphones off there, or route it past this plugin."
    ))
}

/// Whether a control for headphones has any effect now. Any other control has.
pub(crate) fn has_effect(spec: &Spec, snapshot: &Snapshot, files: &HeadphoneFiles) -> bool {
    let has_room = files.room.is_some();
    let has_file = has_room || snapshot.setup.responses.contains_key(&Slot::Sofa);
    if POSE.contains(&spec) {
        snapshot.product.follows_head(snapshot.product.listen(&snapshot.values))
    } else if *spec == HEAD {
        !has_file
    } else if *spec == HEAD_EQ {
        has_file
    } else if *spec == HEAD_RADIUS {
        !has_room && (!has_file || snapshot.values.is_on(&HEAD_EQ))
    } else if *spec == AMBIENCE {
        !has_room
    } else if *spec == HEADPHONE_EQ {
        files.correction.is_some()
    } else {
        true
    }
}

/// The controls under the heading "Listening".
pub(crate) fn specs(product: Product) -> [&'static Spec; 6] {
    [product.listen_parameter(), &HEAD, &HEAD_EQ, &HEAD_RADIUS, &AMBIENCE, &HEADPHONE_EQ]
}
