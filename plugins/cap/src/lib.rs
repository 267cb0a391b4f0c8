//! Panoply CAP. Its parameters and sound are in `panoply_engine::products::cap`, and its editor in
//! `panoply_ui::products::cap`.

use panoply_host::{Identity, Product};

struct Cap;

impl Identity for Cap {
    const PRODUCT: Product = Product::Cap;
    const DESCRIPTION: &'static str = env!("CARGO_PKG_DESCRIPTION");
    const CLAP_ID: &'static str = "audio.panoply.cap";
    const VST3_ID: [u8; 16] = *b"Panoply.CAP.....";
}

panoply_host::export!(Cap);
