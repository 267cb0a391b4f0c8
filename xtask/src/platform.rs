//! The systems that are built for, and how each lays its bundles out.

use std::path::PathBuf;

use anyhow::{Result, bail};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    Linux,
    MacOs,
    Windows,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Architecture {
    X86_64,
    Arm64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Platform {
    pub system: System,
    pub architecture: Architecture,
}

impl Platform {
    /// The one that this program runs on.
    pub fn host() -> Result<Self> {
        let system = match std::env::consts::OS {
            "linux" => System::Linux,
            "macos" => System::MacOs,
            "windows" => System::Windows,
            other => bail!("there are no bundles for {other}"),
        };
        let architecture = match std::env::consts::ARCH {
            "x86_64" => Architecture::X86_64,
            "aarch64" => Architecture::Arm64,
            other => bail!("there are no bundles for {other}"),
        };
        Ok(Self { system, architecture })
    }

    /// As Linux and Rust call it.
    fn machine(self) -> &'static str {
        match self.architecture {
            Architecture::X86_64 => "x86_64",
            Architecture::Arm64 => "aarch64",
        }
    }

    /// For the names of archives.
    pub fn name(self) -> String {
        match self.system {
            System::Linux => format!("linux-{}", self.machine()),
            System::MacOs => "macos-universal".to_owned(),
            System::Windows => format!("windows-{}", self.machine()),
        }
    }

    /// The file that Cargo makes of a plugin's package.
    pub fn library(self, package: &str) -> String {
        let stem = package.replace('-', "_");
        match self.system {
            System::Linux => format!("lib{stem}.so"),
            System::MacOs => format!("lib{stem}.dylib"),
            System::Windows => format!("{stem}.dll"),
        }
    }

    pub fn command(self) -> &'static str {
        if self.system == System::Windows { "panoply.exe" } else { "panoply" }
    }

    /// Where the library lies in a plugin's VST3 bundle, by Steinberg's *Plug-in Format Structure*.
    pub fn vst3_binary(self, name: &str) -> PathBuf {
        let inside = match (self.system, self.architecture) {
            (System::Linux, _) => format!("{}-linux/{name}.so", self.machine()),
            (System::MacOs, _) => format!("MacOS/{name}"),
            (System::Windows, Architecture::X86_64) => format!("x86_64-win/{name}.vst3"),
            (System::Windows, Architecture::Arm64) => format!("arm64-win/{name}.vst3"),
        };
        format!("{name}.vst3/Contents/{inside}").into()
    }

    /// A CLAP plugin is a bundle only on macOS, and else the library itself.
    pub fn clap_binary(self, name: &str) -> PathBuf {
        match self.system {
            System::MacOs => format!("{name}.clap/Contents/MacOS/{name}").into(),
            _ => format!("{name}.clap").into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_binary_lies_where_steinberg_says() {
        for (system, architecture, path) in [
            (System::Windows, Architecture::X86_64, "A.vst3/Contents/x86_64-win/A.vst3"),
            (System::Windows, Architecture::Arm64, "A.vst3/Contents/arm64-win/A.vst3"),
            (System::Linux, Architecture::Arm64, "A.vst3/Contents/aarch64-linux/A.so"),
            (System::MacOs, Architecture::Arm64, "A.vst3/Contents/MacOS/A"),
        ] {
            assert_eq!(Platform { system, architecture }.vst3_binary("A"), PathBuf::from(path));
        }
    }
}
