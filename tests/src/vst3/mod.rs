//! The built VST3 bundles in a host that a test scripts. It can have a run loop or none, name its channels in
//! any way, and send automation in any form. It fails any call that comes on a wrong thread.

#![allow(unsafe_code, non_snake_case)]
// The bindings' constants have other integer types on other systems.
#![allow(clippy::unnecessary_cast)]

mod audio;
mod objects;
mod queues;
mod view;

use std::collections::HashMap;
use std::ffi::c_void;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use libloading::Library;
use panoply_engine::state::State;
use panoply_engine::{Product, lock};
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{ComPtr, ComWrapper, Interface};

use crate::system;
pub use audio::{Audio, Point};
pub use objects::Call;
use objects::{Context, ContextWithLoop, Handler, Log, Stream};
pub use view::View;

/// Where a host offers Linux's `IRunLoop`. Plugins on other systems do not ask for one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RunLoop {
    /// From the factory's host context, whether or not an editor is open.
    InContext,
    /// From a view's frame only, as in Ardour 7.
    InFrame,
    /// It offers no run loop at all.
    Nowhere,
}

/// The mask of a host that spells a count as the lowest bits.
pub fn lowest_bits(count: u32) -> u64 {
    u64::MAX >> (64 - count)
}

/// The main thread's side of a loaded bundle.
pub struct Plugin {
    /// Which plugin it is.
    pub product: Product,
    run_loop: RunLoop,
    component: ComPtr<IComponent>,
    processor: ComPtr<IAudioProcessor>,
    controller: ComPtr<IEditController>,
    /// By the parameter's index, found by its name as a user would.
    ids: Vec<ParamID>,
    log: Arc<Log>,
}

/// A library stays loaded, as it does in most hosts.
static LIBRARIES: Mutex<Vec<Library>> = Mutex::new(Vec::new());

/// Closes every library, as some hosts do with their last plugin. No plugin may be left in this process.
pub fn unload() {
    lock(&LIBRARIES).clear();
}

fn factory(product: Product) -> ComPtr<IPluginFactory3> {
    let path = system::vst3_binary(product);
    // SAFETY: it is this project's own bundle, and its entry points have the types that VST3 gives them.
    unsafe {
        let library = Library::new(&path).unwrap_or_else(|error| panic!("{error}; run `cargo xtask bundle`"));
        let enter =
            library.get::<unsafe extern "C" fn(*mut c_void) -> bool>(system::VST3_ENTRY).expect("it is VST3");
        assert!(enter(std::ptr::null_mut()));
        let get = library.get::<unsafe extern "C" fn() -> *mut IPluginFactory>(b"GetPluginFactory");
        let factory = ComPtr::from_raw(get.expect("it is VST3")()).expect("it has a factory");
        lock(&LIBRARIES).push(library);
        factory.cast().expect("the factory takes a context")
    }
}

impl Plugin {
    /// This thread becomes the host's own.
    pub fn load(product: Product, run_loop: RunLoop) -> Self {
        let log = Arc::new(Log::new());
        let context: Option<ComPtr<FUnknown>> = match run_loop {
            RunLoop::InContext => ComWrapper::new(ContextWithLoop::new(log.clone())).to_com_ptr(),
            _ => ComWrapper::new(Context).to_com_ptr(),
        };
        let context = context.expect("it is an object");
        let plain_context: ComPtr<FUnknown> = ComWrapper::new(Context).to_com_ptr().expect("it is an object");
        let handler = ComWrapper::new(Handler::new(log.clone())).to_com_ptr().expect("it is a handler");
        let factory = factory(product);
        // SAFETY: every pointer is to a local or a counted object.
        unsafe {
            assert_eq!(factory.setHostContext(context.as_ptr()), kResultOk);
            let mut class: PClassInfo = std::mem::zeroed();
            assert_eq!(factory.getClassInfo(0, &mut class), kResultOk);
            let mut object = std::ptr::null_mut();
            factory.createInstance(class.cid.as_ptr(), IComponent::IID.as_ptr().cast(), &mut object);
            let component = ComPtr::<IComponent>::from_raw(object.cast()).expect("it starts");
            assert_eq!(component.initialize(plain_context.as_ptr()), kResultOk);
            let controller: ComPtr<IEditController> = component.cast().expect("it is its own controller");
            controller.setComponentHandler(ComPtr::<IComponentHandler>::as_ptr(&handler));
            let processor = component.cast().expect("it processes audio");
            let ids = parameter_ids(product, &controller);
            Self { product, run_loop, component, processor, controller, ids, log }
        }
    }

    /// A plugin with saved state, in a host that has a run loop.
    pub fn with(state: &State) -> Self {
        let plugin = Self::load(state.product, RunLoop::InContext);
        assert!(plugin.restore(&state.write()));
        plugin
    }

    /// Gives both buses this speaker mask.
    pub fn arrange(&self, mask: u64) {
        self.arrange_apart(mask, mask);
    }

    /// Asks for different speaker masks in and out.
    pub fn arrange_apart(&self, mut input: u64, mut output: u64) {
        let mut taken = 0;
        // SAFETY: the pointers are to locals.
        unsafe {
            assert_eq!(self.processor.setBusArrangements(&mut input, 1, &mut output, 1), kResultOk);
            self.processor.getBusArrangement(BusDirections_::kOutput as i32, 0, &mut taken);
        }
        assert_eq!(taken, output);
    }

    /// The index of the parameter with this id.
    pub fn index(&self, id: &str) -> usize {
        self.product.table().find(id).expect("it has the parameter")
    }

    /// The controller's plain value.
    pub fn value(&self, id: &str) -> f64 {
        let id = self.ids[self.index(id)];
        // SAFETY: it takes no pointer.
        unsafe { self.controller.normalizedParamToPlain(id, self.controller.getParamNormalized(id)) }
    }

    /// Tells the controller a plain value, as a host's own slider does.
    pub fn set(&self, id: &str, value: f64) {
        let index = self.index(id);
        let normalised = self.product.table().spec(index).normalise(value);
        // SAFETY: it takes no pointer.
        assert_eq!(unsafe { self.controller.setParamNormalized(self.ids[index], normalised) }, kResultOk);
    }

    /// Its state, as a host would store it.
    pub fn save(&self) -> Vec<u8> {
        let stream = ComWrapper::new(Stream::default());
        let pointer = stream.as_com_ref::<IBStream>().expect("it is a stream").as_ptr();
        // SAFETY: the stream outlives the call.
        assert_eq!(unsafe { self.component.getState(pointer) }, kResultOk);
        stream.bytes()
    }

    /// Its state, read back.
    pub fn state(&self) -> State {
        let (state, faults) = State::new(self.product).read(&self.save()).expect("its state can be read");
        assert_eq!(faults, [""; 0]);
        state
    }

    /// Loads state, and says whether it was accepted.
    pub fn restore(&self, bytes: &[u8]) -> bool {
        restore(&self.component, bytes)
    }

    /// As hosts do that open projects in the background.
    pub fn restore_on_another_thread(&self, bytes: &[u8]) -> bool {
        let component = &self.component;
        std::thread::scope(|scope| scope.spawn(|| restore(component, bytes)).join().expect("it loads"))
    }

    /// Whether the host may render it ahead of time.
    pub fn is_prefetchable(&self) -> bool {
        let support = self.component.cast::<IPrefetchableSupport>().expect("it says");
        let mut answer = u32::MAX;
        // SAFETY: the pointer is to a local.
        assert_eq!(unsafe { support.getPrefetchableSupport(&mut answer) }, kResultOk);
        answer == ePrefetchableSupport_::kIsYetPrefetchable as u32
    }

    /// Starts it playing.
    pub fn activate(&self, rate: f64, offline: bool) -> Audio {
        Audio::start(self, rate, offline)
    }

    /// Stops it playing.
    pub fn deactivate(&self, audio: Audio) {
        audio.set_processing(false);
        // SAFETY: it takes no pointer.
        assert_eq!(unsafe { self.component.setActive(0) }, kResultOk);
    }

    /// A view that is not attached yet.
    pub fn view(&self) -> View {
        View::new(self)
    }

    /// One turn of the run loop.
    pub fn idle(&self) {
        self.log.run_timers();
        system::pump_messages();
    }

    /// Turns the run loop for a while.
    pub fn linger(&self, seconds: f64) {
        let start = Instant::now();
        while start.elapsed().as_secs_f64() < seconds {
            self.idle();
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    /// How many timers and event handlers it has on the run loop.
    pub fn handlers(&self) -> usize {
        self.log.handlers()
    }

    /// What it has told the host since this was last asked.
    pub fn take_calls(&self) -> Vec<Call> {
        self.log.take_calls()
    }

    /// The number by which [`Call`]s name a parameter.
    pub fn number(&self, id: &str) -> ParamID {
        self.ids[self.index(id)]
    }
}

impl Drop for Plugin {
    fn drop(&mut self) {
        // SAFETY: it takes no pointer.
        unsafe {
            self.component.setActive(0);
            self.component.terminate();
        }
        if !std::thread::panicking() {
            assert_eq!(self.log.faults(), [""; 0]);
            assert_eq!(self.log.handlers(), 0, "it left handlers on the run loop");
        }
    }
}

fn restore(component: &ComPtr<IComponent>, bytes: &[u8]) -> bool {
    let stream = ComWrapper::new(Stream::holding(bytes));
    let pointer = stream.as_com_ref::<IBStream>().expect("it is a stream").as_ptr();
    // SAFETY: the stream outlives the call.
    unsafe { component.setState(pointer) == kResultOk }
}

fn parameter_ids(product: Product, controller: &ComPtr<IEditController>) -> Vec<ParamID> {
    let mut by_name = HashMap::new();
    // SAFETY: the struct holds only numbers, and the plugin fills it in.
    unsafe {
        for place in 0..controller.getParameterCount() {
            let mut info: ParameterInfo = std::mem::zeroed();
            assert_eq!(controller.getParameterInfo(place, &mut info), kResultOk);
            by_name.insert(String::from_utf16_lossy(&info.title).trim_end_matches('\0').to_owned(), info.id);
        }
    }
    let table = product.table();
    table.indices().map(|index| by_name.get(&table.name(index)).copied().unwrap_or(kNoParamId)).collect()
}
