//! An editor under a pointer and a keyboard.

use std::sync::{Arc, Mutex};

use egui::{Key, Modifiers, Pos2, Vec2};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use panoply_engine::offline::Planar;
use panoply_engine::{Config, Instance, Processor, Product, lock};
use panoply_remote::Remote;
use panoply_tests::signal::RATE;
use panoply_tests::{eventually, state};
use panoply_ui::{DEFAULT_SIZE, Editor, Gesture, ProductEditor, products};

pub struct Rig {
    pub harness: Harness<'static, Editor>,
    pub instance: Arc<Instance>,
    pub remote: Arc<Remote>,
    pub gestures: Arc<Mutex<Vec<(usize, Gesture)>>>,
}

impl Rig {
    pub fn new(product: Product, settings: &str) -> Self {
        Self::with(product, settings, products::editor_for(product))
    }

    pub fn with(product: Product, settings: &str, look: Box<dyn ProductEditor>) -> Self {
        Self::on(Instance::with(state(product, settings)), look)
    }

    pub fn on(instance: Arc<Instance>, look: Box<dyn ProductEditor>) -> Self {
        let gestures = Arc::new(Mutex::new(Vec::new()));
        let log = gestures.clone();
        let remote = Arc::new(Remote::new(instance.clone()));
        let editor = Editor::new(
            instance.clone(),
            remote.clone(),
            Arc::new(move |index, gesture| lock(&log).push((index, gesture))),
            look,
        );
        let harness = Harness::builder()
            .with_size(DEFAULT_SIZE)
            .with_step_dt(0.05)
            .build_ui_state(|ui, editor: &mut Editor| editor.show(ui), editor);
        let mut rig = Self { harness, instance, remote, gestures };
        rig.settle();
        rig
    }

    /// Until it asks for no more frames.
    pub fn settle(&mut self) {
        eventually("the editor is idle", || {
            self.harness.step();
            !self.harness.ctx.has_requested_repaint()
        });
    }

    pub fn value(&self, id: &str) -> f64 {
        self.instance.get(self.instance.table().find(id).unwrap())
    }

    /// The gestures on a parameter since this was last asked: b, s and e, with runs of s as one.
    pub fn told(&self, id: &str) -> String {
        let index = self.instance.table().find(id).unwrap();
        let own: Vec<_> = lock(&self.gestures).extract_if(.., |gesture| gesture.0 == index).collect();
        let last = own
            .iter()
            .rev()
            .find_map(|gesture| if let Gesture::Set(value) = gesture.1 { Some(value) } else { None });
        assert!(last.is_none_or(|last| last == self.value(id)));
        let mut letters: Vec<char> = own
            .iter()
            .map(|gesture| {
                if gesture.1 == Gesture::Begin {
                    'b'
                } else if gesture.1 == Gesture::End {
                    'e'
                } else {
                    's'
                }
            })
            .collect();
        letters.dedup();
        letters.into_iter().collect()
    }

    pub fn centre(&self, label: &str) -> Pos2 {
        self.harness.get_by_label(label).rect().center()
    }

    pub fn press(&mut self, pos: Pos2, pressed: bool, modifiers: Modifiers) {
        self.harness.event_modifiers(
            egui::Event::PointerButton { pos, button: egui::PointerButton::Primary, pressed, modifiers },
            modifiers,
        );
    }

    pub fn drag(&mut self, label: &str, by: Vec2, modifiers: Modifiers) {
        let from = self.centre(label);
        self.harness.hover_at(from);
        self.press(from, true, modifiers);
        (1..=4).for_each(|step| {
            self.harness.event_modifiers(egui::Event::PointerMoved(from + by * step as f32 / 4.0), modifiers)
        });
        self.press(from + by, false, modifiers);
        self.harness.run_steps(12);
    }

    pub fn double_click(&mut self, label: &str) {
        let at = self.centre(label);
        self.harness.hover_at(at);
        [true, false, true, false].into_iter().for_each(|pressed| {
            self.harness.event(egui::Event::PointerButton {
                pos: at,
                button: egui::PointerButton::Primary,
                pressed,
                modifiers: Modifiers::NONE,
            })
        });
        self.harness.run_steps(12);
    }

    pub fn click(&mut self, label: &str) {
        self.harness.get_all_by_label(label).last().unwrap().click();
        self.harness.run_steps(12);
    }

    pub fn enter(&mut self, label: &str, text: &str, key: Key) {
        self.harness.get_all_by_label(label).last().unwrap().focus();
        self.harness.run_steps(2);
        self.harness.key_press_modifiers(Modifiers::COMMAND, Key::A);
        self.harness.event(egui::Event::Text(text.to_owned()));
        self.harness.key_press(key);
        self.settle();
    }

    pub fn says(&self, text: &str) -> bool {
        self.harness.query_all_by_label_contains(text).next().is_some()
    }

    /// Draws frames until something that other threads do has happened.
    #[track_caller]
    pub fn until(&mut self, what: &str, holds: impl Fn(&Self) -> bool) {
        eventually(what, || {
            self.harness.step();
            holds(self)
        });
    }

    /// From the Setup page.
    pub fn import(&mut self, path: &std::path::Path) {
        self.preview(path);
        self.click("Apply");
        self.settle();
    }

    /// The first half of an import.
    pub fn preview(&mut self, path: &std::path::Path) {
        self.click("Import…");
        self.settle();
        self.enter("File", &path.display().to_string(), Key::Enter);
        self.until("the file is read", |rig| !rig.says("Import a layout"));
        self.settle();
    }

    pub fn keys(&mut self, modifiers: Modifiers, key: Key) {
        self.harness.key_press_modifiers(modifiers, key);
        self.harness.run_steps(3);
    }

    /// Plays through its instance, and keeps that playing for as long as the result lives.
    pub fn play(&mut self, inputs: &[Vec<f32>], outputs: usize) -> Processor {
        let mut processor =
            Processor::new(self.instance.clone(), Config { rate: RATE, inputs: inputs.len(), outputs });
        let frames = inputs[0].len();
        processor.process(&mut Planar { inputs, outputs: &mut vec![vec![0.0; frames]; outputs] }, 0..frames);
        self.harness.run_steps(3);
        processor
    }
}
