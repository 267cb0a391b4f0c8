//! Panoply PanAmbio. Its parameters and sound are in `panoply_engine::products::panambio`, and its editor in
//! `panoply_ui::products::panambio`.

use panoply_host::{Identity, Product};

struct PanAmbio;

impl Identity for PanAmbio {
    const PRODUCT: Product = Product::PanAmbio;
    const DESCRIPTION: &'static str = env!("CARGO_PKG_DESCRIPTION");
    const CLAP_ID: &'static str = "audio.panoply.panambio";
    const VST3_ID: [u8; 16] = *b"Panoply.PanAmbio";
}

panoply_host::export!(PanAmbio);
