//! Panoply Polar. Its parameters and sound are in `panoply_engine::products::polar`, and its editor in
//! `panoply_ui::products::polar`.

use panoply_host::{Identity, Product};

struct Polar;

impl Identity for Polar {
    const PRODUCT: Product = Product::Polar;
    const DESCRIPTION: &'static str = env!("CARGO_PKG_DESCRIPTION");
    const CLAP_ID: &'static str = "audio.panoply.polar";
    const VST3_ID: [u8; 16] = *b"Panoply.Polar...";
}

panoply_host::export!(Polar);
