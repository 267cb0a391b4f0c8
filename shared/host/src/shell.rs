//! The plugin as nice-plug sees it: a description and an editor.

use std::cell::Cell;
use std::error::Error;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize};
use nice_plug::editor::{HostMethods, ParentWindowHandle, ResizeHint, SpawnedEditor};
use nice_plug::plugin::TrackInfo;
use nice_plug::prelude::*;
use nice_plug_egui::baseview::WindowSize;
use nice_plug_egui::resizable_window::ResizableWindow;
use nice_plug_egui::{
    EguiEditorHandle, EguiEditorState, EguiNiceSettings, Frame, NiceEguiApp, RepaintNotifier,
    create_egui_editor,
};
use panoply_engine::{Instance, lock};
use panoply_remote::Remote;
use panoply_ui::{DEFAULT_SIZE, Host, MIN_SIZE, looks};

use crate::Identity;
use crate::core::Core;

pub type Call = Box<dyn Fn() + Send + Sync>;

/// What an adapter gives to the shell that the framework makes for it.
#[derive(Clone)]
pub struct Parts {
    instance: Arc<Instance>,
    remote: Arc<Remote>,
    gestures: Host,
    /// What is to run on the main thread, and what the shell offers to ask for that.
    main_thread: Arc<(Call, OnceLock<Call>)>,
}

thread_local! {
    // The framework makes its plugin with `Default`, so there is no other way in.
    static PARTS: Cell<Option<Parts>> = const { Cell::new(None) };
}

/// Makes the framework's wrapper. The returned call has `on_main_thread` run there.
pub fn wrap<T>(core: &Core, gestures: Host, on_main_thread: Call, make: impl FnOnce() -> T) -> (T, Call) {
    let main_thread = Arc::new((on_main_thread, OnceLock::<Call>::new()));
    PARTS.set(Some(Parts {
        instance: core.instance.clone(),
        remote: core.remote.clone(),
        gestures,
        main_thread: main_thread.clone(),
    }));
    (make(), Box::new(move || main_thread.1.get().into_iter().for_each(|ask| ask())))
}

pub struct Shell<I>(Option<Parts>, PhantomData<I>);

impl<I> Default for Shell<I> {
    fn default() -> Self {
        Self(PARTS.take(), PhantomData)
    }
}

#[derive(Params)]
struct NoParams {}

impl<I: Identity> Plugin for Shell<I> {
    const NAME: &'static str = I::PRODUCT.name();
    const VENDOR: &'static str = "Panoply";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[];

    type Editor = Window;
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        Arc::new(NoParams {})
    }

    fn task_executor(&mut self) -> TaskExecutor<Self> {
        let parts = self.0.clone();
        Box::new(move |()| parts.iter().for_each(|parts| parts.main_thread.0()))
    }

    fn editor(&mut self, executor: AsyncExecutor<Self>) -> Option<Window> {
        let parts = self.0.clone()?;
        parts.main_thread.1.get_or_init(|| Box::new(move || executor.execute_gui(())));
        Some(Window::new(parts))
    }

    /// The adapters play the audio, and never call this.
    fn process(
        &mut self,
        _: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        _: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        ProcessStatus::Normal
    }
}

impl<I: Identity> ClapPlugin for Shell<I> {
    const CLAP_ID: &'static str = I::CLAP_ID;
    const CLAP_DESCRIPTION: Option<&'static str> = Some(I::DESCRIPTION);
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] =
        &[ClapFeature::AudioEffect, ClapFeature::Surround, ClapFeature::Mixing];
}

impl<I: Identity> Vst3Plugin for Shell<I> {
    const VST3_CLASS_ID: [u8; 16] = I::VST3_ID;
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] = &[Vst3SubCategory::Fx, Vst3SubCategory::Spatial];
}

/// Makes a new editor each time that it is opened, so a closed one holds nothing.
pub struct Window {
    parts: Parts,
    repaint: RepaintNotifier,
    /// Of the last window.
    state: Mutex<Option<Arc<EguiEditorState>>>,
}

impl Window {
    fn new(parts: Parts) -> Self {
        let (repaint, instance, mut seen) = (RepaintNotifier::new(), parts.instance.clone(), 0);
        let notifier = repaint.clone();
        parts.remote.poll(move || {
            let revision = instance.revision();
            notifier.request_repaint_with(
                std::mem::replace(&mut seen, revision) != revision || instance.meters.is_moving(),
            );
        });
        Self { parts, repaint, state: Mutex::new(None) }
    }

    fn saved_size(&self) -> LogicalSize<f32> {
        let size = self
            .parts
            .instance
            .settings()
            .size
            .map_or(DEFAULT_SIZE, |[width, height]| egui::vec2(width as f32, height as f32));
        let size = size.clamp(MIN_SIZE, egui::Vec2::splat(4096.0));
        LogicalSize::new(size.x, size.y)
    }
}

impl Editor for Window {
    type Handle = EguiEditorHandle;

    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        scale: Option<f64>,
        context: GuiContext,
        host: Option<HostMethods>,
    ) -> Result<SpawnedEditor<EguiEditorHandle>, Box<dyn Error>> {
        let Parts { instance, remote, gestures, .. } = self.parts.clone();
        let state = lock(&self.state).insert(EguiEditorState::from_size(self.saved_size(), 1.0)).clone();
        let settings = EguiNiceSettings {
            title: instance.product().name().to_owned(),
            resize_hint: self.resize_hint(),
            repaint_poll_interval: Duration::from_millis(25),
            ..EguiNiceSettings::default()
        };
        let look = looks::of(instance.product());
        let app = App(panoply_ui::Editor::new(instance.clone(), remote, gestures, look), instance);
        let editor =
            create_egui_editor(state, self.repaint.clone(), settings, app).ok_or("there is no editor")?;
        panoply_engine::contain(|| editor.spawn(parent, wait_for_parent, scale, context, host))?
    }

    fn size(&self) -> NativeSize<u32> {
        let state = lock(&self.state);
        let scale = state.as_ref().map_or(1.0, |state| {
            f64::from(state.physical_size().width) / f64::from(state.logical_size().width)
        });
        let open = state.as_ref().filter(|state| state.is_open());
        NativeSize::from_size(
            open.map_or_else(|| self.saved_size(), |state| state.logical_size()).into(),
            scale,
        )
    }

    fn resize_hint(&self) -> ResizeHint {
        ResizeHint::resizable().with_min_logical_size(LogicalSize::new(MIN_SIZE.x, MIN_SIZE.y))
    }

    fn track_info_updated(&self, info: TrackInfo) {
        self.parts.instance.set_track(info.name());
    }
}

struct App(panoply_ui::Editor, Arc<Instance>);

impl App {
    fn remember(&self, size: egui::Vec2) {
        let size = Some(size.round()).filter(|&size| size != DEFAULT_SIZE);
        self.1.edit_settings(|settings| settings.size = size.map(|size| [size.x as u32, size.y as u32]));
    }
}

impl NiceEguiApp for App {
    fn ui(&mut self, ui: &mut egui::Ui, _: &mut Frame) {
        ResizableWindow::new("window").min_size(MIN_SIZE).show(ui, |ui| self.0.show(ui));
        // Ardour ignores the corner, and keeps a window at least as large as it opened. Saving the size that
        // was asked for is the only way back to a smaller one.
        let asked = ui.ctx().viewport(|viewport| {
            viewport.commands.iter().find_map(|command| match command {
                egui::ViewportCommand::InnerSize(size) => Some(*size),
                _ => None,
            })
        });
        asked.into_iter().for_each(|size| self.remember(size));
    }

    fn resized(&mut self, size: WindowSize) {
        // The user's zoom is not saved, so it is not counted in the size either.
        self.remember(egui::vec2(size.logical.width as f32, size.logical.height as f32));
    }
}
