//! The frame round the pages: header, warnings and the file browser.

use std::sync::Arc;
use std::time::{Duration, Instant};

use egui::{Align, CentralPanel, Layout, Panel, RichText, Ui, Vec2, vec2};
use panoply_engine::params::common::BYPASS;
use panoply_engine::{Instance, MAX_CHANNELS, Product, contain};
use panoply_remote::{Listing, Remote};

use crate::browser::Files;
use crate::edits::{Edits, Host};
use crate::job::Job;
use crate::looks::{Look, Scene};
use crate::pages::{self, room::RoomPage};
use crate::track::TrackMessage;
use crate::views::plan::Plan;
use crate::widgets::note;
use crate::{KeysInUse, output_meter, theme};

/// In points.
pub const DEFAULT_SIZE: Vec2 = vec2(1120.0, 720.0);
pub const MIN_SIZE: Vec2 = vec2(860.0, 540.0);

#[derive(Clone, Copy, PartialEq)]
enum Page {
    Main,
    Room,
    Remote,
    Own,
}

/// An open editor. The meters run for as long as it lives.
pub struct Editor {
    edits: Edits,
    remote: Arc<Remote>,
    look: Box<dyn Look>,
    page: Page,
    /// The source, or in Monitor the channel, whose controls are shown.
    selected: usize,
    plan: Plan,
    room_page: RoomPage,
    files: Files,
    rooms: Vec<Listing>,
    room_search: (Job<Vec<Listing>>, Option<Instant>),
    room_name: String,
    notice: Option<String>,
    themed: bool,
    keys_in_use: KeysInUse,
    /// Why drawing failed. The sound plays on.
    failure: Option<String>,
}

impl Editor {
    pub fn new(instance: Arc<Instance>, remote: Arc<Remote>, host: Host, look: Box<dyn Look>) -> Self {
        instance.meters.watch(true);
        Self {
            edits: Edits::new(instance, host),
            remote,
            look,
            page: Page::Main,
            selected: 0,
            plan: Plan::default(),
            room_page: RoomPage::default(),
            files: Files::default(),
            rooms: Vec::new(),
            room_search: Default::default(),
            room_name: "Studio".to_owned(),
            notice: None,
            themed: false,
            keys_in_use: KeysInUse::default(),
            failure: None,
        }
    }

    /// The keys that it has a use for until the next frame. The others belong to the host.
    pub fn keys_in_use(&self) -> KeysInUse {
        self.keys_in_use
    }

    /// Draws a frame. A panic in it ends here.
    pub fn show(&mut self, ui: &mut Ui) {
        if !std::mem::replace(&mut self.themed, true) {
            theme::apply(ui.ctx());
            ui.set_style(ui.ctx().global_style());
        }
        self.keys_in_use.hide_others(ui.ctx());
        if let Some(failure) = &self.failure {
            let retry = CentralPanel::default().show(ui, |ui| {
                note(ui, format!("{failure}. The sound plays on, and nothing is lost."), theme::WARNING);
                ui.button("Try again").clicked()
            });
            self.failure.take_if(|_| retry.inner);
        } else if let Err(failure) = contain(|| self.draw(ui)) {
            (self.failure, self.page) = (Some(failure), Page::Main);
            ui.ctx().request_repaint();
        }
        if !ui.input(|input| input.pointer.any_down()) {
            self.edits.release();
        }
        self.keys_in_use = KeysInUse::of(ui.ctx());
    }

    fn scene(&mut self) -> Scene {
        let instance = &self.edits.instance;
        let (product, values, setup, config) =
            (instance.product(), instance.values(), instance.setup(), instance.config());
        let playing = instance.playing_layout();
        self.selected = self.selected.min(
            if product == Product::Monitor { playing.channels() } else { product.sources(&values) }
                .saturating_sub(1),
        );
        Scene {
            meters: (0..MAX_CHANNELS).map(|channel| instance.meters.read(channel)).collect(),
            limiter: instance.meters.limiter(),
            settings: instance.settings(),
            track: instance.track(),
            peers: self.remote.peers(),
            selected: self.selected,
            product,
            values,
            setup,
            config,
            playing,
        }
    }

    fn draw(&mut self, ui: &mut Ui) {
        let (before, scene) = (self.edits.instance.revision(), self.scene());
        self.find_rooms(ui.ctx());
        self.files.show(ui.ctx(), &mut self.edits);
        self.notice = self.edits.instance.take_notice().or(self.notice.take());
        Panel::top("header")
            .resizable(false)
            .frame(theme::panel(theme::PANEL, 10))
            .show(ui, |ui| ui.horizontal(|ui| self.header(ui, &scene)));
        self.warnings(ui, &scene);
        match self.page {
            Page::Main => pages::main::show(
                ui,
                &scene,
                &mut *self.look,
                &mut self.plan,
                &mut self.edits,
                &mut self.selected,
            ),
            Page::Room => self.room_page.show(ui, &scene, &mut self.edits, &mut self.files),
            Page::Remote => pages::remote::show(
                ui,
                &scene,
                &self.edits.instance,
                &self.remote,
                &self.rooms,
                &mut self.room_name,
            ),
            Page::Own => self.look.page(ui, &scene),
        }
        if self.edits.instance.meters.is_moving()
            || self.edits.instance.revision() != before
            || self.selected != scene.selected
        {
            ui.ctx().request_repaint_after_secs(1.0 / 40.0);
        }
    }

    /// Looks again when the user is at work, so an idle editor stays idle.
    fn find_rooms(&mut self, context: &egui::Context) {
        let (job, last) = &mut self.room_search;
        self.rooms = job.take(context).and_then(Result::ok).unwrap_or(std::mem::take(&mut self.rooms));
        if last.is_none_or(|last| {
            last.elapsed() > Duration::from_secs(1) && context.input(|input| !input.events.is_empty())
        }) {
            *last = Some(Instant::now());
            job.start(context, |_| Ok(panoply_remote::rooms()));
        }
    }

    fn header(&mut self, ui: &mut Ui, scene: &Scene) {
        let (brand, name) = scene.product.name().split_once(' ').unwrap_or_default();
        ui.label(RichText::new(brand.to_uppercase()).size(12.0).extra_letter_spacing(2.0));
        ui.label(RichText::new(name).size(18.0).color(theme::TEXT));
        ui.add_space(16.0);
        let own = self.look.page_name().map(|name| (Page::Own, name));
        for (page, name) in
            [(Page::Main, "Sound"), (Page::Room, "Room"), (Page::Remote, "Remote")].into_iter().chain(own)
        {
            ui.selectable_value(&mut self.page, page, name);
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            let bypassed = scene.values.is_on(&BYPASS);
            if ui.add(egui::Button::new("Bypass").selected(bypassed)).on_hover_text(BYPASS.help).clicked() {
                self.edits.tap(&BYPASS, 0, f64::from(!bypassed));
            }
            output_meter::show(ui, &self.edits.instance.meters);
            ui.menu_button("Presets", |ui| pages::room::presets(ui, scene, &mut self.edits, &mut self.files));
            let short = |name: &str| name.chars().take(16).collect::<String>();
            if let (None, [room]) = (&scene.settings.room, &self.rooms[..]) {
                let help = format!("Takes that room's layout ({}), listener and ports.", room.layout);
                if ui
                    .button(RichText::new(format!("Join {}", short(&room.name))).color(theme::ACCENT))
                    .on_hover_text(help)
                    .clicked()
                {
                    self.remote.enter(room);
                }
            }
            let room = scene
                .settings
                .room
                .as_ref()
                .map(|room| format!("{} · ", short(&room.name)))
                .unwrap_or_default();
            let latency = 1000.0 * self.edits.instance.latency() as f64 / scene.config.rate;
            let status = format!("{room}{} · {latency:.1} ms", short(scene.playing.name()));
            ui.add(egui::Label::new(status).truncate())
                .on_hover_text("The room, the layout that plays, and the latency that the host is told.");
        });
    }

    fn warnings(&mut self, ui: &mut Ui, scene: &Scene) {
        let warnings = scene
            .product
            .warnings(&scene.values, &scene.setup, &scene.config)
            .into_iter()
            .map(|warning| warning.text);
        let warnings: Vec<String> = warnings.chain(self.remote.status().faults).collect();
        let track_message = TrackMessage::of(&self.edits.instance);
        if warnings.is_empty() && self.notice.is_none() && track_message.is_none() {
            return;
        }
        Panel::bottom("warnings")
            .resizable(false)
            .frame(theme::panel(theme::PANEL.lerp_to_gamma(theme::WARNING, 0.12), 8))
            .show(ui, |ui| {
                warnings.iter().for_each(|warning| note(ui, warning, theme::WARNING));
                if let Some(message) = &track_message {
                    message.show(ui, &self.edits.instance);
                }
                if let Some(notice) = self.notice.clone() {
                    ui.horizontal(|ui| {
                        self.notice.take_if(|_| ui.button("Dismiss").clicked());
                        note(ui, notice, theme::WARNING);
                    });
                }
            });
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        self.edits.instance.meters.watch(false);
    }
}
