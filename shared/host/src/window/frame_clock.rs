//! Starts the clock that an editor's frames are drawn by, on X11.
//!
//! baseview 0.4 asks the server for one tick at a time, and starts to listen for them when its window is mapped. If a
//! frame is wanted before that, its tick is lost, and the editor stays blank for good. A host may map the window when
//! it likes, as Ardour's socket does. So the window is told that it is mapped before its events are first read.

use std::error::Error;

use x11rb::connection::RequestConnection;
use x11rb::protocol::xproto::{ConnectionExt, EventMask, MAP_NOTIFY_EVENT, MapNotifyEvent, Window};

/// The extension that sends the ticks. Without it baseview uses a timer, which loses none.
const PRESENT: &str = "Present";

/// It is called while the window is being built.
pub(super) fn start(window: Window) -> Result<(), Box<dyn Error>> {
    let (connection, _) = x11rb::connect(None)?;
    if connection.extension_information(PRESENT)?.is_none() {
        return Ok(());
    }
    let mapped = MapNotifyEvent {
        response_type: MAP_NOTIFY_EVENT,
        sequence: 0,
        event: window,
        window,
        override_redirect: false,
    };
    // With no mask, only the client that made the window gets the event.
    connection.send_event(false, window, EventMask::NO_EVENT, mapped)?.check()?;
    Ok(())
}
