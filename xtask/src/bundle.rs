//! Turns the plugins' libraries into VST3 and CLAP bundles.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::platform::{Platform, System};
use crate::{files, run};

pub const FORMATS: [&str; 2] = ["vst3", "clap"];
/// The oldest macOS that runs on Apple silicon.
pub const OLDEST_MACOS: &str = "11.0";

pub struct Plugin {
    pub package: String,
    /// What hosts and bundles call it.
    pub name: String,
}

/// Those that `bundler.toml` names.
pub fn plugins() -> Result<Vec<Plugin>> {
    let table: toml::Table = fs::read_to_string("bundler.toml")?.parse()?;
    let plugin = |(package, entry): (String, toml::Value)| {
        let name = entry.get("name").and_then(toml::Value::as_str);
        Ok(Plugin {
            name: name.with_context(|| format!("bundler.toml gives {package} no name"))?.to_owned(),
            package,
        })
    };
    table.into_iter().map(plugin).collect()
}

/// The names of all bundles of one format.
pub fn names(format: &str) -> Result<Vec<String>> {
    Ok(plugins()?.iter().map(|plugin| format!("{}.{format}", plugin.name)).collect())
}

/// What Cargo has built for one platform.
pub struct Build {
    pub platform: Platform,
    /// It holds `release`, and gets `bundled`.
    pub folder: PathBuf,
}

impl Build {
    pub fn binary(&self, name: &str) -> PathBuf {
        self.folder.join("release").join(name)
    }

    pub fn command(&self) -> PathBuf {
        self.binary(self.platform.command())
    }

    /// The bundles of one format.
    pub fn bundles(&self, format: &str) -> Result<Vec<PathBuf>> {
        Ok(names(format)?.iter().map(|name| self.folder.join("bundled").join(name)).collect())
    }

    pub fn make_bundles(&self) -> Result<()> {
        let folder = self.folder.join("bundled");
        for plugin in plugins()? {
            let library = self.binary(&self.platform.library(&plugin.package));
            files::copy(&library, &folder.join(self.platform.vst3_binary(&plugin.name)))?;
            files::copy(&library, &folder.join(self.platform.clap_binary(&plugin.name)))?;
            if self.platform.system == System::MacOs {
                for format in FORMATS {
                    describe_and_sign(&folder.join(format!("{}.{format}", plugin.name)), &plugin, format)?;
                }
            }
        }
        println!("The bundles are in {}", folder.display());
        Ok(())
    }
}

/// Each bundle has an identifier of its own, since a host may load both formats of one plugin.
fn property_list(plugin: &Plugin, format: &str) -> String {
    let identifier = format!("audio.{}.{format}", plugin.package.replace('-', "."));
    let entries = [
        ("CFBundleExecutable", plugin.name.as_str()),
        ("CFBundleIdentifier", &identifier),
        ("CFBundleInfoDictionaryVersion", "6.0"),
        ("CFBundleName", &plugin.name),
        ("CFBundlePackageType", "BNDL"),
        ("CFBundleShortVersionString", env!("CARGO_PKG_VERSION")),
        ("CFBundleSignature", "????"),
        ("CFBundleVersion", env!("CARGO_PKG_VERSION")),
        ("LSMinimumSystemVersion", OLDEST_MACOS),
    ];
    let mut text = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<plist version=\"1.0\">\n<dict>\n".to_owned();
    for (key, value) in entries {
        text += &format!("  <key>{key}</key><string>{value}</string>\n");
    }
    text + "</dict>\n</plist>\n"
}

/// The signature seals the description, so it comes last.
fn describe_and_sign(bundle: &Path, plugin: &Plugin, format: &str) -> Result<()> {
    fs::write(bundle.join("Contents/Info.plist"), property_list(plugin, format))?;
    fs::write(bundle.join("Contents/PkgInfo"), "BNDL????")?;
    sign_ad_hoc(bundle)
}

/// Apple silicon runs no code that is not signed. A signature of nobody's is enough for that.
pub fn sign_ad_hoc(path: &Path) -> Result<()> {
    run(Command::new("codesign").args(["--force", "--sign", "-"]).arg(path))?;
    run(Command::new("codesign").args(["--verify", "--strict"]).arg(path))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bundle_for_macos_has_our_own_identifier_and_names_its_binary() {
        let plugin = Plugin { package: "panoply-wfs".to_owned(), name: "Panoply WFS".to_owned() };
        let text = property_list(&plugin, "clap");
        assert!(text.contains("<key>CFBundleIdentifier</key><string>audio.panoply.wfs.clap</string>"));
        assert!(text.contains("<key>CFBundleExecutable</key><string>Panoply WFS</string>"));
    }
}
