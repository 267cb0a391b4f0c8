//! Panoply WFS. Its parameters and sound are in `panoply_engine::products::wfs`, and its editor in
//! `panoply_ui::products::wfs`.

use panoply_host::{Identity, Product};

struct Wfs;

impl Identity for Wfs {
    const PRODUCT: Product = Product::Wfs;
    const DESCRIPTION: &'static str = env!("CARGO_PKG_DESCRIPTION");
    const CLAP_ID: &'static str = "audio.panoply.wfs";
    const VST3_ID: [u8; 16] = *b"Panoply.WFS.....";
}

panoply_host::export!(Wfs);
