//! A factory preset.

use crate::{MAX_CHANNELS, Values};

/// A starting point for the sound. It leaves the layout, the listener and the levels as they are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Preset {
    /// As it stands in the editor's menu and after `--preset`.
    pub name: &'static str,
    /// `id=value`, between spaces. An id that ends in `_n` is set for every source.
    settings: &'static str,
}

impl Preset {
    pub(super) const fn new(name: &'static str, settings: &'static str) -> Self {
        Self { name, settings }
    }

    /// Sets the parameters that it names. It fails on the values of another product.
    pub fn apply(&self, values: &mut Values) -> Result<(), String> {
        for setting in self.settings.split(' ') {
            let Some((id, value)) = setting.split_once("_n=") else {
                values.assign(setting)?;
                continue;
            };
            for number in 1..=MAX_CHANNELS {
                values.assign(&format!("{id}_{number}={value}"))?;
            }
        }
        Ok(())
    }
}
