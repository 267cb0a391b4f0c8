//! Panoply Monitor. Its parameters and sound are in `panoply_engine::products::monitor`, and its editor in
//! `panoply_ui::products::monitor`.

use panoply_host::{Identity, Product};

struct Monitor;

impl Identity for Monitor {
    const PRODUCT: Product = Product::Monitor;
    const DESCRIPTION: &'static str = env!("CARGO_PKG_DESCRIPTION");
    const CLAP_ID: &'static str = "audio.panoply.monitor";
    const VST3_ID: [u8; 16] = *b"Panoply.Monitor.";
}

panoply_host::export!(Monitor);
