//! One frame of an open editor: its scale, the keys that are the host's, and the corner that resizes it.

use std::sync::Arc;

use egui::{Context, CursorIcon, Id, Rect, Sense, Ui, Vec2, ViewportCommand, vec2};
use egui_baseview::Frame;
use egui_baseview::baseview::HandlerError;
use panoply_engine::{catch_panic, lock};
use panoply_ui::Editor;

use super::keys::KeyForwarder;
use super::thread::WindowThread;
use super::{Parent, Shared};

/// The side of the corner that can be dragged, in points.
const CORNER_POINTS: f32 = 16.0;
/// How far from the corner its three strokes start, in points.
const STROKE_POINTS: [f32; 3] = [4.0, 8.0, 12.0];

pub(super) struct App {
    editor: Editor,
    shared: Arc<Shared>,
    parent: Parent,
    keys: Option<KeyForwarder>,
    has_corner: bool,
    /// The size when the corner was taken hold of, in points.
    size_before_drag: Vec2,
    /// The zoom that the last frame was drawn with.
    zoom: f32,
}

impl App {
    pub(super) fn new(editor: Editor, shared: Arc<Shared>, parent: Parent, has_corner: bool) -> Self {
        Self { editor, shared, parent, keys: None, has_corner, size_before_drag: Vec2::ZERO, zoom: 1.0 }
    }

    fn follow_scale(&mut self, context: &Context, frame: &Frame) {
        let mut geometry = lock(&self.shared.geometry);
        geometry.set_system_scale(frame.baseview_window().scale_factor() as f32);
        // A new zoom would scale the window too, which has its new size already.
        if context.zoom_factor() != self.zoom {
            self.zoom = context.zoom_factor();
            context.send_viewport_cmd(ViewportCommand::InnerSize(geometry.points()));
        }
        context.set_zoom_factor(geometry.zoom());
    }

    /// The corner only asks the host, which then sizes its frame and this window together.
    fn corner(&mut self, ui: &Ui, window: Rect) {
        let rect = Rect::from_min_max(window.max - Vec2::splat(CORNER_POINTS), window.max);
        let response = ui.interact(rect, Id::unique("resize corner"), Sense::DRAG);
        let response = response.on_hover_cursor(CursorIcon::ResizeNwSe);
        if response.drag_started() {
            self.size_before_drag = window.size();
        }
        if let Some(moved) = response.total_drag_delta().filter(|_| response.drag_delta() != Vec2::ZERO) {
            lock(&self.shared.geometry).want(self.size_before_drag + moved);
        }
        let tip = rect.max - Vec2::splat(2.0);
        let stroke = ui.style().interact(&response).fg_stroke;
        for reach in STROKE_POINTS {
            ui.painter().line_segment([tip - vec2(reach, 0.0), tip - vec2(0.0, reach)], stroke);
        }
    }

    fn draw(&mut self, ui: &mut Ui, frame: &mut Frame) {
        let window = ui.clip_rect();
        self.follow_scale(ui.ctx(), frame);
        if let Some(keys) = &mut self.keys {
            keys.forward(ui.ctx(), self.editor.keys_in_use());
        }
        self.editor.show(ui);
        super::keys::capture(frame, self.editor.keys_in_use(), ui.input(|input| input.modifiers));
        if self.has_corner {
            self.corner(ui, window);
        }
    }
}

impl egui_baseview::App for App {
    fn build(&mut self, context: Context, frame: &mut Frame) -> Result<(), HandlerError> {
        // The host sets the scale, and has its own use for the keys that would zoom.
        context.options_mut(|options| options.zoom_with_keyboard = false);
        #[cfg(target_os = "linux")]
        super::driver::keep_loaded();
        #[cfg(target_os = "linux")]
        if let Some(window) = super::x11_window(frame) {
            // Should this fail, the editor still draws in any host that maps it at once.
            let _ = super::frame_clock::start(window);
        }
        *lock(&self.shared.thread) = WindowThread::current();
        self.keys = KeyForwarder::new(frame, self.parent);
        self.follow_scale(&context, frame);
        Ok(())
    }

    fn ui(&mut self, ui: &mut Ui, frame: &mut Frame) {
        // On Windows and macOS the system calls this, and a panic must not unwind into it.
        let _ = catch_panic(|| self.draw(ui, frame));
    }
}
