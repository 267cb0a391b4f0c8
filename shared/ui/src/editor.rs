//! What surrounds the pages: the header, the warnings and the file browser.

use std::sync::Arc;
use std::time::{Duration, Instant};

use egui::{Align, Button, CentralPanel, Context, Label, Layout, Panel, RichText, Ui, Vec2, vec2};
use panoply_engine::params::common::BYPASS;
use panoply_engine::{Instance, catch_panic};
use panoply_remote::{LinkInfo, Remote};

use crate::edits::{Edits, GestureSink};
use crate::file_browser::FileBrowser;
use crate::history::Changed;
use crate::job::Job;
use crate::pages::{RemotePage, SetupPage, SoundPage};
use crate::track::TrackMessage;
use crate::undo::{self, Command, StepEnds};
use crate::widgets::{note, shortened};
use crate::{KeysInUse, ProductEditor, Snapshot, headphones, messages, output_meter, presets, theme};

/// The size of a new editor, in points.
pub const DEFAULT_SIZE: Vec2 = vec2(1120.0, 720.0);
/// The smallest size at which every control can be reached, in points.
pub const MIN_SIZE: Vec2 = vec2(860.0, 540.0);

/// While anything moves, it is drawn this often.
const FRAMES_A_SECOND: f32 = 40.0;
/// The open links are looked for no more often than this.
const LINK_SEARCH_INTERVAL: Duration = Duration::from_secs(1);
/// A name in the header is cut to this many characters.
const HEADER_NAME_CHARACTERS: usize = 16;

#[derive(Clone, Copy, PartialEq)]
enum Page {
    Sound,
    Setup,
    Remote,
    /// The one that the product adds.
    Own,
}

/// The links that can be joined.
#[derive(Default)]
struct OpenLinks {
    found: Vec<LinkInfo>,
    search: Job<Vec<LinkInfo>>,
    last_search: Option<Instant>,
}

impl OpenLinks {
    /// Looks again when the user is at work, so an idle editor stays idle.
    fn update(&mut self, context: &Context) {
        if let Some(Ok(found)) = self.search.take(context) {
            self.found = found;
        }
        let is_user_at_work = context.input(|input| !input.events.is_empty());
        if self.last_search.is_none_or(|last| is_user_at_work && last.elapsed() > LINK_SEARCH_INTERVAL) {
            self.last_search = Some(Instant::now());
            self.search.start(context, |_| Ok(panoply_remote::open_links()));
        }
    }
}

/// An open editor. The meters run for as long as it lives.
pub struct Editor {
    edits: Edits,
    remote: Arc<Remote>,
    product_editor: Box<dyn ProductEditor>,
    page: Page,
    /// The source or channel whose controls are shown.
    selected: usize,
    sound_page: SoundPage,
    setup_page: SetupPage,
    remote_page: RemotePage,
    browser: FileBrowser,
    links: OpenLinks,
    notice: Option<String>,
    is_suggestion_answered: bool,
    has_theme: bool,
    keys_in_use: KeysInUse,
    step_ends: StepEnds,
    /// Undo or redo, from a button of this frame.
    clicked_command: Option<Command>,
    /// Why drawing failed. The sound plays on.
    failure: Option<String>,
}

impl Editor {
    /// `sink` is told of the user's gestures, so that the host can record them.
    pub fn new(
        instance: Arc<Instance>,
        remote: Arc<Remote>,
        sink: GestureSink,
        product_editor: Box<dyn ProductEditor>,
    ) -> Self {
        instance.meters.watch(true);
        Self {
            edits: Edits::new(instance, remote.clone(), sink),
            remote,
            product_editor,
            page: Page::Sound,
            selected: 0,
            sound_page: SoundPage::default(),
            setup_page: SetupPage::default(),
            remote_page: RemotePage::default(),
            browser: FileBrowser::default(),
            links: OpenLinks::default(),
            notice: None,
            is_suggestion_answered: false,
            has_theme: false,
            keys_in_use: KeysInUse::default(),
            step_ends: StepEnds::default(),
            clicked_command: None,
            failure: None,
        }
    }

    /// The keys that it has a use for until the next frame. The others belong to the host.
    pub fn keys_in_use(&self) -> KeysInUse {
        self.keys_in_use
    }

    /// Draws a frame. A panic in it ends here.
    pub fn show(&mut self, ui: &mut Ui) {
        if !self.has_theme {
            self.has_theme = true;
            theme::apply(ui.ctx());
            ui.set_style(ui.ctx().global_style());
        }
        self.keys_in_use.hide_others(ui.ctx());
        if let Some(failure) = self.failure.clone() {
            CentralPanel::default().show(ui, |ui| {
                note(ui, format!("{failure}. The sound plays on, and nothing is lost."), theme::WARNING);
                if ui.button("Try again").clicked() {
                    self.failure = None;
                }
            });
        } else if let Err(failure) = catch_panic(|| self.draw_and_record(ui)) {
            self.failure = Some(failure);
            self.page = Page::Sound;
            ui.ctx().request_repaint();
        }
        if !ui.input(|input| input.pointer.any_down()) {
            self.edits.release();
        }
        self.keys_in_use = KeysInUse::of(ui.ctx(), &self.edits.history);
    }

    /// Whatever a frame changes in the instance goes into the history, so no page has to see to that.
    fn draw_and_record(&mut self, ui: &mut Ui) {
        let mut commands = undo::typed_commands(ui.ctx());
        let is_user_at_work = ui.input(|input| !input.events.is_empty()) || self.browser.is_open();
        let before = is_user_at_work.then(|| self.edits.instance.checkpoint());
        self.draw(ui);
        if let Some(before) = before {
            let after = self.edits.instance.checkpoint();
            if !after.is_same_as(&before) {
                self.edits.history.open.record_instance(Changed { before, after });
            }
        }
        self.step_ends.after_frame(ui.ctx(), &mut self.edits);
        commands.extend(self.clicked_command.take());
        for command in commands {
            command.run(&mut self.edits);
            ui.ctx().request_repaint();
        }
    }

    fn draw(&mut self, ui: &mut Ui) {
        let instance = self.edits.instance.clone();
        let revision = instance.revision();
        let snapshot = Snapshot::take(&instance, &self.remote, self.selected);
        self.selected = snapshot.selected;
        self.links.update(ui.ctx());
        self.browser.show(ui.ctx(), &mut self.edits);
        if let Some(notice) = instance.take_notice() {
            self.notice = Some(notice);
        }

        Panel::top("header")
            .resizable(false)
            .frame(theme::panel(theme::PANEL, 10))
            .show(ui, |ui| ui.horizontal(|ui| self.header(ui, &snapshot)));
        self.warnings(ui, &snapshot);
        match self.page {
            Page::Sound => {
                self.sound_page.show(
                    ui,
                    &snapshot,
                    &self.remote.tracks(),
                    &mut *self.product_editor,
                    &mut self.edits,
                    &mut self.selected,
                );
            }
            Page::Setup => self.setup_page.show(ui, &snapshot, &mut self.edits, &mut self.browser),
            Page::Remote => {
                self.remote_page.show(ui, &snapshot, &mut self.edits, &self.remote, &self.links.found)
            }
            Page::Own => self.product_editor.page(ui, &snapshot),
        }

        let is_stale = instance.revision() != revision || self.selected != snapshot.selected;
        if is_stale || instance.meters.is_moving() {
            ui.ctx().request_repaint_after_secs(1.0 / FRAMES_A_SECOND);
        }
    }

    fn header(&mut self, ui: &mut Ui, snapshot: &Snapshot) {
        let (brand, name) = snapshot.product.name().split_once(' ').unwrap_or_default();
        ui.label(RichText::new(brand.to_uppercase()).size(12.0).extra_letter_spacing(2.0));
        ui.label(RichText::new(name).size(18.0).color(theme::TEXT));
        ui.add_space(16.0);
        ui.selectable_value(&mut self.page, Page::Sound, "Sound");
        ui.selectable_value(&mut self.page, Page::Setup, "Setup");
        ui.selectable_value(&mut self.page, Page::Remote, "Remote");
        if let Some(name) = self.product_editor.page_name() {
            ui.selectable_value(&mut self.page, Page::Own, name);
        }
        self.clicked_command = undo::buttons(ui, &self.edits);
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            let is_bypassed = snapshot.values.is_on(&BYPASS);
            if ui.add(Button::new("Bypass").selected(is_bypassed)).on_hover_text(BYPASS.help).clicked() {
                self.edits.tap(&BYPASS, 0, f64::from(!is_bypassed));
            }
            output_meter::show(ui, &self.edits.instance.meters);
            headphones::header_buttons(ui, snapshot, &mut self.edits, &self.remote);
            ui.menu_button("Presets", |ui| presets::show(ui, snapshot, &mut self.edits, &mut self.browser));
            self.offer_link(ui, snapshot);
            self.status(ui, snapshot);
        });
    }

    /// Where only one link is open, it is joined in one click.
    fn offer_link(&self, ui: &mut Ui, snapshot: &Snapshot) {
        let (None, [link]) = (&snapshot.settings.room, &self.links.found[..]) else { return };
        let label = format!("Join {}", shortened(&link.name, HEADER_NAME_CHARACTERS));
        let help = format!("Takes that link's layout ({}), listener and ports.", link.layout);
        if ui.button(RichText::new(label).color(theme::ACCENT)).on_hover_text(help).clicked() {
            self.remote.enter(link);
        }
    }

    fn status(&self, ui: &mut Ui, snapshot: &Snapshot) {
        let mut parts = Vec::new();
        if let Some(link) = &snapshot.settings.room {
            parts.push(shortened(&link.name, HEADER_NAME_CHARACTERS));
        }
        parts.push(shortened(snapshot.playing.name(), HEADER_NAME_CHARACTERS));
        let latency_milliseconds = 1000.0 * self.edits.instance.latency() as f64 / snapshot.config.rate;
        parts.push(format!("{latency_milliseconds:.1} ms"));
        ui.add(Label::new(parts.join(" · ")).truncate())
            .on_hover_text("The link, the layout that plays, and the latency that the host is told.");
    }

    fn warnings(&mut self, ui: &mut Ui, snapshot: &Snapshot) {
        let mut warnings = messages::about_the_sound(snapshot, &self.edits.instance);
        warnings.extend(self.remote.status().faults);
        warnings.extend(messages::shared_objects(snapshot));
        if let Some(warning) = headphones::double_processing_warning(snapshot, &self.remote) {
            warnings.push(warning);
        }
        let offers_headphones = !warnings.is_empty()
            && snapshot.product.lacks_outputs(&snapshot.values, &snapshot.setup, &snapshot.config);
        let track_message = TrackMessage::of(&self.edits.instance);
        let is_tracked = self.remote.status().poses > 0;
        let suggestion =
            self.product_editor.suggestion(snapshot, is_tracked).filter(|_| !self.is_suggestion_answered);
        if warnings.is_empty() && self.notice.is_none() && track_message.is_none() && suggestion.is_none() {
            return;
        }
        let frame = theme::panel(theme::PANEL.lerp_to_gamma(theme::WARNING, 0.12), 8);
        Panel::bottom("warnings").resizable(false).frame(frame).show(ui, |ui| {
            for warning in warnings {
                note(ui, warning, theme::WARNING);
            }
            if offers_headphones {
                headphones::offer(ui, snapshot, &mut self.edits);
            }
            if let Some(message) = &track_message {
                message.show(ui, &self.edits.instance);
            }
            if let Some((preset, reason)) = suggestion {
                self.is_suggestion_answered =
                    presets::suggest(ui, &preset, reason, snapshot, &mut self.edits);
            }
            if let Some(notice) = self.notice.clone() {
                ui.horizontal(|ui| {
                    if ui.button("Dismiss").clicked() {
                        self.notice = None;
                    }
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
