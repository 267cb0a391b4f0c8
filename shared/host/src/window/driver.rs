//! Keeps the graphics driver loaded between editors, on Linux.
//!
//! The last window to close unloads the driver, and Mesa leaks each time that it is loaded again.

use std::collections::BTreeSet;
use std::sync::Once;

use libloading::Library;

/// Parts of the names of OpenGL's loaders, and of Mesa's drivers.
const DRIVER_NAMES: [&str; 4] = ["/libEGL", "/libGLX", "/libgallium", "_dri.so"];

/// It is called while a window has its OpenGL context.
pub(super) fn keep_loaded() {
    static KEPT: Once = Once::new();
    KEPT.call_once(|| {
        let maps = std::fs::read_to_string("/proc/self/maps").unwrap_or_default();
        let paths = maps.lines().filter_map(|line| Some(&line[line.find('/')?..]));
        let drivers: BTreeSet<&str> =
            paths.filter(|path| DRIVER_NAMES.iter().any(|name| path.contains(name))).collect();
        for path in drivers {
            // SAFETY: the library is loaded already, so this only counts another use, and runs none of its code.
            std::mem::forget(unsafe { Library::new(path) });
        }
    });
}
