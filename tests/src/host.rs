//! The built CLAP bundles in clack-host. Whatever a host may rely on is asserted here.

#![allow(unsafe_code)]

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread::{self, ThreadId};

use clack_extensions::audio_ports::{AudioPortInfoBuffer, PluginAudioPorts};
use clack_extensions::audio_ports_config::{AudioPortsConfigBuffer, PluginAudioPortsConfig};
use clack_extensions::configurable_audio_ports::{AudioPortRequest, PluginConfigurableAudioPorts};
use clack_extensions::gui::{GuiConfiguration, GuiSize, HostGui, HostGuiImpl, PluginGui};
use clack_extensions::latency::{HostLatency, HostLatencyImpl, PluginLatency};
use clack_extensions::params::{
    HostParams, HostParamsImplMainThread, HostParamsImplShared, ParamClearFlags, ParamInfoBuffer,
    ParamRescanFlags, PluginParams,
};
use clack_extensions::render::{PluginRender, RenderMode};
use clack_extensions::state::{HostState, HostStateImpl, PluginState};
use clack_extensions::surround::{PluginSurround, SurroundConfig};
use clack_extensions::tail::PluginTail;
use clack_host::events::event_types::{ParamValueEvent, TransportEvent, TransportFlags};
use clack_host::events::spaces::CoreEventSpace;
use clack_host::events::{EventFlags, EventHeader};
use clack_host::extensions::{Extension, PluginExtensionSide};
use clack_host::prelude::*;
use clack_host::utils::{BeatTime, SecondsTime};
use panoply_engine::state::State;
use panoply_engine::{Product, lock};
use panoply_ui::Gesture;

use crate::{Playhead, heap, system};

/// The longest block that the plugin is told to expect, in frames.
pub const MAX_BLOCK: usize = 4096;

/// What the plugin has asked of the host.
#[derive(Default)]
pub struct Requests {
    restart: AtomicBool,
    callback: AtomicBool,
    size: Mutex<Option<GuiSize>>,
}

impl SharedHandler<'_> for Requests {
    fn request_restart(&self) {
        self.restart.store(true, SeqCst);
    }

    fn request_process(&self) {}

    fn request_callback(&self) {
        self.callback.store(true, SeqCst);
    }
}

impl HostGuiImpl for Requests {
    fn resize_hints_changed(&self) {}

    fn request_resize(&self, size: GuiSize) -> Result<(), HostError> {
        *lock(&self.size) = Some(size);
        Ok(())
    }

    fn request_show(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn request_hide(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn closed(&self, _: bool) {}
}

impl HostParamsImplShared for Requests {
    fn request_flush(&self) {}
}

/// Takes the calls that CLAP allows only on the main thread.
pub struct MainThread {
    thread: ThreadId,
}

impl MainThread {
    /// A panic cannot cross the plugin to reach the test, so a wrong thread ends the process.
    fn check(&self, call: &str) {
        if thread::current().id() != self.thread {
            eprintln!("{call} came on a wrong thread");
            std::process::abort();
        }
    }
}

impl MainThreadHandler<'_> for MainThread {}

impl HostStateImpl for MainThread {
    fn mark_dirty(&self) {
        self.check("mark_dirty");
    }
}

impl HostLatencyImpl for MainThread {
    fn changed(&self) {
        self.check("latency.changed");
    }
}

impl HostParamsImplMainThread for MainThread {
    fn rescan(&self, _: ParamRescanFlags) {
        self.check("rescan");
    }

    fn clear(&self, _: ClapId, _: ParamClearFlags) {
        self.check("clear");
    }
}

/// The kind of host that this is, for clack-host.
pub struct Host;

impl HostHandlers for Host {
    type Shared<'a> = Requests;
    type MainThread<'a> = MainThread;
    type AudioProcessor<'a> = ();

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &Requests) {
        builder
            .register::<HostGui>()
            .register::<HostLatency>()
            .register::<HostParams>()
            .register::<HostState>();
    }
}

/// The main thread's side of a loaded bundle.
pub struct Plugin {
    /// Which plugin it is.
    pub product: Product,
    instance: PluginInstance<Host>,
    /// By the parameter's index, found by its name as a user would. An older release lacks some.
    ids: Vec<Option<ClapId>>,
}

/// A parameter's change: the frame, the parameter's index and its plain value.
pub type Change = (usize, usize, f64);

impl Plugin {
    /// A new instance, as a user would insert it.
    pub fn load(product: Product) -> Self {
        Self::load_from(product, &Self::path(product))
    }

    /// Where the built bundle is.
    pub fn path(product: Product) -> PathBuf {
        system::bundles().join(format!("{}.clap", product.name()))
    }

    /// A new instance from this bundle, which may be of an older release.
    pub fn load_from(product: Product, path: &Path) -> Self {
        // SAFETY: it is this project's own bundle.
        let entry = unsafe { PluginEntry::load(path) }
            .unwrap_or_else(|error| panic!("{}: {error}; run `cargo xtask bundle`", path.display()));
        let id = entry
            .get_plugin_factory()
            .and_then(|factory| factory.plugin_descriptor(0)?.id())
            .expect("it has a plugin");
        assert_eq!(id.to_str(), Ok(format!("audio.panoply.{}", product.id()).as_str()));
        let info = HostInfo::new("Panoply's test host", "Panoply", "", "1").expect("the texts are sound");
        let instance = PluginInstance::<Host>::new(
            |_| Requests::default(),
            |_| MainThread { thread: thread::current().id() },
            &entry,
            id,
            &info,
        )
        .expect("it starts");
        let mut plugin = Self { product, instance, ids: Vec::new() };
        let params = plugin.extension::<PluginParams>();
        let handle = plugin.instance.plugin_handle();
        let mut buffer = ParamInfoBuffer::new();
        let named =
            |n: u32| params.get_info(&handle, n, &mut buffer).map(|info| (info.name.to_vec(), info.id));
        let ids: HashMap<_, _> = (0..params.count(&handle)).filter_map(named).collect();
        let id = |index: usize| ids.get(product.table().name(index).as_bytes()).copied();
        plugin.ids = product.table().indices().map(id).collect();
        plugin
    }

    /// An instance that has loaded this state.
    pub fn with(state: &State) -> Self {
        let mut plugin = Self::load(state.product);
        assert!(plugin.restore(&state.write()));
        plugin
    }

    fn extension<E: Extension<ExtensionSide = PluginExtensionSide>>(&self) -> E {
        self.instance.plugin_shared_handle().get_extension().expect("the plugin has the extension")
    }

    /// Each configuration's inputs and outputs.
    pub fn configurations(&mut self) -> Vec<(ClapId, [usize; 2])> {
        let configs = self.extension::<PluginAudioPortsConfig>();
        let handle = self.instance.plugin_handle();
        let mut buffer = AudioPortsConfigBuffer::new();
        let read = |n: u32| {
            let config = configs.get(&handle, n, &mut buffer).expect("it is in the list");
            (
                config.id,
                [config.main_input, config.main_output]
                    .map(|port| port.map_or(0, |port| port.channel_count as usize)),
            )
        };
        (0..configs.count(&handle)).map(read).collect()
    }

    /// Takes the first configuration with so many inputs and outputs, and says whether it was
    /// accepted.
    pub fn select(&mut self, ports: [usize; 2]) -> bool {
        let id =
            self.configurations().into_iter().find(|config| config.1 == ports).expect("it is in the list").0;
        self.select_id(id)
    }

    /// Asks for surround ports with these loudspeakers, by CLAP's numbers, and checks that it has them.
    pub fn select_surround(&mut self, map: &[u8]) {
        let requests =
            [true, false].map(|is_input| AudioPortRequest::new(is_input, 0, SurroundConfig::from_raw(map)));
        let configurable = self.extension::<PluginConfigurableAudioPorts>();
        let mut handle = self.instance.inactive_plugin_handle().expect("it is not active");
        assert!(configurable.apply_configuration(&mut handle, &requests));
        assert_eq!(self.channel_map(), map);
    }

    /// The outputs' loudspeakers, by CLAP's numbers.
    pub fn channel_map(&mut self) -> Vec<u8> {
        let surround = self.extension::<PluginSurround>();
        surround.get_channel_map(&self.instance.plugin_handle(), false, 0, &mut [0; 64]).as_raw().to_vec()
    }

    /// Takes the configuration of this id from the menu.
    pub fn select_id(&mut self, id: ClapId) -> bool {
        self.extension::<PluginAudioPortsConfig>().select(&self.instance.plugin_handle(), id).is_ok()
    }

    /// How many inputs and outputs it has now.
    pub fn ports(&mut self) -> [usize; 2] {
        let ports = self.extension::<PluginAudioPorts>();
        let handle = self.instance.plugin_handle();
        [true, false].map(|is_input| {
            ports
                .get(&handle, 0, is_input, &mut AudioPortInfoBuffer::new())
                .expect("it has a port")
                .channel_count as usize
        })
    }

    /// A parameter's plain value, as the host is told it.
    pub fn value(&mut self, id: &str) -> f64 {
        let id =
            self.product.table().find(id).and_then(|index| self.ids[index]).expect("it has the parameter");
        self.extension::<PluginParams>()
            .get_value(&self.instance.plugin_handle(), id)
            .expect("it has a value")
    }

    /// Its state, as a host would store it.
    pub fn save(&mut self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.extension::<PluginState>().save(&self.instance.plugin_handle(), &mut bytes).expect("it saves");
        bytes
    }

    /// Its state, read back.
    pub fn state(&mut self) -> State {
        State::new(self.product).read(&self.save()).expect("its state can be read").0
    }

    /// Loads state, and says whether it was accepted.
    pub fn restore(&mut self, mut bytes: &[u8]) -> bool {
        self.extension::<PluginState>().load(&self.instance.plugin_handle(), &mut bytes).is_ok()
    }

    /// Starts it playing.
    pub fn activate(&mut self, rate: f64, offline: bool) -> Audio {
        let mode = if offline { RenderMode::Offline } else { RenderMode::Realtime };
        self.extension::<PluginRender>()
            .set(&self.instance.plugin_handle(), mode)
            .expect("it takes the mode");
        let configuration = PluginAudioConfiguration {
            sample_rate: rate,
            min_frames_count: 1,
            max_frames_count: MAX_BLOCK as u32,
        };
        let mut processor = self
            .instance
            .activate(|_, _| (), configuration)
            .expect("it activates")
            .start_processing()
            .expect("it starts");
        Audio {
            latency: self.extension::<PluginLatency>().get(&self.instance.plugin_handle()) as usize,
            tail: self.extension::<PluginTail>().get(&processor.plugin_handle()).to_raw() as usize,
            processor,
            ids: self.ids.clone(),
            ports: [(); 2].map(|()| AudioPorts::with_capacity(128, 1)),
            events: [(); 2].map(|()| EventBuffer::with_capacity(8192)),
            gestures: Vec::new(),
            playhead: None,
        }
    }

    /// Stops it playing.
    pub fn deactivate(&mut self, audio: Audio) {
        self.instance.deactivate(audio.processor.stop_processing());
    }

    /// Whether it has asked for a restart since this was last called.
    pub fn wants_restart(&self) -> bool {
        self.instance.access_shared_handler(|requests| requests.restart.swap(false, SeqCst))
    }

    /// Serves the main thread, and gives the size that the editor asks for.
    pub fn idle(&mut self) -> Option<[u32; 2]> {
        system::pump_messages();
        if self.instance.access_shared_handler(|requests| requests.callback.swap(false, SeqCst)) {
            self.instance.call_on_main_thread_callback();
        }
        self.instance
            .access_shared_handler(|requests| lock(&requests.size).take())
            .map(|size| [size.width, size.height])
    }

    /// Opens the editor in the window that `parent` makes for its size.
    pub fn open_editor(&mut self, parent: impl FnOnce([u32; 2]) -> u32) -> u32 {
        self.open_scaled_editor(None, parent)
    }

    /// The same in a host that gives a scale first.
    pub fn open_scaled_editor(&mut self, scale: Option<f64>, parent: impl FnOnce([u32; 2]) -> u32) -> u32 {
        let gui = self.extension::<PluginGui>();
        let handle = self.instance.plugin_handle();
        gui.create(&handle, GuiConfiguration { api_type: system::CLAP_WINDOW, is_floating: false })
            .expect("the editor opens");
        if let Some(scale) = scale {
            gui.set_scale(&handle, scale).expect("it takes the scale");
        }
        let window =
            gui.get_size(&handle).map(|size| parent([size.width, size.height])).expect("it has a size");
        // SAFETY: the window lasts until the editor is closed.
        unsafe { gui.set_parent(&handle, system::clap_window(window)) }.expect("it takes the window");
        gui.show(&handle).expect("it shows");
        window
    }

    /// The open editor's width and height, in pixels.
    pub fn editor_size(&mut self) -> [u32; 2] {
        self.extension::<PluginGui>()
            .get_size(&self.instance.plugin_handle())
            .map(|size| [size.width, size.height])
            .expect("it has a size")
    }

    /// Resizes the open editor, as the host's frame would.
    pub fn resize_editor(&mut self, [width, height]: [u32; 2]) {
        self.extension::<PluginGui>()
            .set_size(&self.instance.plugin_handle(), GuiSize { width, height })
            .expect("it resizes");
    }

    /// Closes the open editor.
    pub fn close_editor(&mut self) {
        self.extension::<PluginGui>().destroy(&self.instance.plugin_handle());
    }
}

fn transport(playhead: &Playhead) -> TransportEvent {
    let timelines = TransportFlags::HAS_SECONDS_TIMELINE | TransportFlags::HAS_BEATS_TIMELINE;
    TransportEvent {
        header: EventHeader::new_core(0, EventFlags::empty()),
        flags: timelines
            | TransportFlags::IS_PLAYING
            | TransportFlags::HAS_TEMPO
            | TransportFlags::HAS_TIME_SIGNATURE,
        song_pos_beats: BeatTime::from_float(playhead.quarter_notes()),
        song_pos_seconds: SecondsTime::from_float(playhead.seconds()),
        tempo: playhead.tempo,
        tempo_inc: 0.0,
        loop_start_beats: BeatTime::from_int(0),
        loop_end_beats: BeatTime::from_int(0),
        loop_start_seconds: SecondsTime::from_int(0),
        loop_end_seconds: SecondsTime::from_int(0),
        bar_start: BeatTime::from_float(playhead.bar_start()),
        bar_number: 0,
        time_signature_numerator: playhead.quarters_a_bar,
        time_signature_denominator: 4,
    }
}

/// The audio thread's side of an active plugin.
pub struct Audio {
    processor: StartedPluginAudioProcessor<Host>,
    /// As reported, in samples.
    pub latency: usize,
    /// As reported, in samples, with the latency.
    pub tail: usize,
    ids: Vec<Option<ClapId>>,
    ports: [AudioPorts; 2],
    events: [EventBuffer; 2],
    /// What the plugin has told the host of its parameters.
    pub gestures: Vec<(usize, Gesture)>,
    /// The host's transport, if it tells of one. It runs on with each block.
    pub playhead: Option<Playhead>,
}

impl Audio {
    /// One block, as long as the outputs.
    ///
    /// # Panics
    /// If the plugin allocates or frees in it.
    pub fn process(&mut self, inputs: &mut [Vec<f32>], outputs: &mut [Vec<f32>], changes: &[Change]) {
        let frames = outputs.first().map_or(0, Vec::len);
        let transport = self.playhead.as_mut().map(|playhead| transport(&playhead.advance(frames)));
        let [sent, received] = &mut self.events;
        let [input_ports, output_ports] = &mut self.ports;
        sent.clear();
        received.clear();
        changes.iter().for_each(|&(frame, index, value)| {
            let id = self.ids[index].expect("it has the parameter");
            sent.push(&ParamValueEvent::new(frame as u32, id, Pckn::match_all(), value))
        });
        let channels = AudioPortBufferType::f32_input_only(inputs.iter_mut().map(InputChannel::variable));
        let inputs = input_ports.with_input_buffers([AudioPortBuffer { latency: 0, channels }]);
        let channels = AudioPortBufferType::f32_output_only(outputs.iter_mut().map(Vec::as_mut_slice));
        let mut outputs = output_ports.with_output_buffers([AudioPortBuffer { latency: 0, channels }]);
        let (status, calls) = heap::calls(|| {
            self.processor.process(
                &inputs,
                &mut outputs,
                &sent.as_input(),
                &mut received.as_output(),
                None,
                transport.as_ref(),
            )
        });
        status.expect("it processes");
        assert_eq!(calls, 0, "the audio thread used the heap");
        for event in received.iter() {
            let (id, gesture) = match event.as_core_event() {
                Some(CoreEventSpace::ParamGestureBegin(event)) => (event.param_id(), Gesture::Begin),
                Some(CoreEventSpace::ParamValue(event)) => (event.param_id(), Gesture::Set(event.value())),
                Some(CoreEventSpace::ParamGestureEnd(event)) => (event.param_id(), Gesture::End),
                _ => continue,
            };
            self.gestures
                .push((self.ids.iter().position(|known| *known == id).expect("it is a parameter"), gesture));
        }
    }

    /// Gives up the room for floods of events, so that the heap shows what the plugin itself holds.
    pub fn expect_few_events(&mut self) {
        self.events = [(); 2].map(|()| EventBuffer::with_capacity(16));
    }

    /// Has it forget all sound, and fails if that uses the heap.
    pub fn reset(&mut self) {
        assert_eq!(heap::calls(|| self.processor.reset()).1, 0, "a reset used the heap");
    }

    /// All of `inputs` and the tail, with the latency removed. `block` gives each block's size.
    pub fn bounce(
        &mut self,
        inputs: &[Vec<f32>],
        outputs: usize,
        mut changes: &[Change],
        mut block: impl FnMut() -> usize,
    ) -> Vec<Vec<f32>> {
        let total = inputs[0].len() + self.tail;
        let mut result = vec![Vec::new(); outputs];
        let mut start = 0;
        while start < total {
            let end = total.min(start + block());
            let mut parts: Vec<Vec<f32>> = inputs
                .iter()
                .map(|input| (start..end).map(|n| input.get(n).copied().unwrap_or(0.0)).collect())
                .collect();
            let due =
                changes.split_off(..changes.partition_point(|change| change.0 < end)).unwrap_or_default();
            // The plugin has to write every sample.
            let mut played = vec![vec![f32::NAN; end - start]; outputs];
            self.process(
                &mut parts,
                &mut played,
                &due.iter().map(|&(frame, index, value)| (frame - start, index, value)).collect::<Vec<_>>(),
            );
            result.iter_mut().zip(played).for_each(|(result, played)| result.extend(played));
            start = end;
        }
        result.into_iter().map(|channel| channel[self.latency..].to_vec()).collect()
    }
}
