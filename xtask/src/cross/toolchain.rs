//! A Rust that compiles for another system.

use std::path::Path;
use std::process::Command;

use anyhow::Result;

use crate::{cargo, needs, output_of, target};

/// Debian's newest Rust, whose standard library can be built for any system.
const DEBIANS_RUST: &str = "\
rustc-web /usr/share/doc/rustc-web
cargo-web /usr/share/doc/cargo-web
rust-web-src /usr/share/doc/rust-web-src
rust-web-clippy /usr/share/doc/rust-web-clippy";

pub struct Toolchain {
    pub triple: &'static str,
    /// The Rust in use has no standard library for the triple.
    is_debians: bool,
}

impl Toolchain {
    pub fn find(triple: &'static str) -> Result<Self> {
        let folder = output_of(Command::new("rustc").args(["--print", "target-libdir", "--target", triple]))?;
        let is_debians = !Path::new(String::from_utf8(folder)?.trim()).is_dir();
        if is_debians {
            println!(
                "Rust has no {triple}, which `rustup target add` would bring. Debian's Rust builds it instead."
            );
            needs::debian(DEBIANS_RUST)?;
        }
        Ok(Self { triple, is_debians })
    }

    /// Cargo's `task` for this triple, in a target folder apart from that of the native builds.
    pub fn cargo(&self, task: &str) -> Command {
        let mut command = match (self.is_debians, task) {
            (false, _) => cargo(),
            // Cargo would find rustup's clippy first.
            (true, "clippy") => Command::new("/usr/bin/cargo-clippy"),
            (true, _) => Command::new("/usr/bin/cargo"),
        };
        command
            .args([task, "--locked", "--target", self.triple])
            .env("CARGO_TARGET_DIR", target().join("cross"));
        if self.is_debians {
            command.arg("-Zbuild-std").env("RUSTC_BOOTSTRAP", "1");
            command.envs([
                ("CARGO", "/usr/bin/cargo"),
                ("RUSTC", "/usr/bin/rustc"),
                ("RUSTDOC", "/usr/bin/rustdoc"),
            ]);
        }
        command
    }
}
