//! Compensated amplitude panning, after Menzies and Fazi, "Surround Sound Without Rear Loudspeakers:
//! Multichannel Compensated Amplitude Panning and Ambisonics".

mod law;
mod render;
mod smoothed_sends;
mod transaural;
mod treble;

pub use law::{FAR, Gains, Image, Law, Method};
pub use render::{Highs, Renderer};
pub use transaural::TransauralDesign;
