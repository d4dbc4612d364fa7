//! Each way to install gives one binary that works far from the checkout. `make test-long` runs these.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use crate::support::{Finished, Sandbox};

fn checkout() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn only_file_in(folder: &Path) -> PathBuf {
    let files: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert_eq!(files.len(), 1, "{files:?}");
    files[0].clone()
}

struct Up(Child);

impl Drop for Up {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).unwrap();
    }
}

/// Moves the binary to an empty folder, and uses it there.
fn assert_stands_alone(installed: &Path) {
    let home = Sandbox::new();
    std::fs::copy(installed, home.path("cycledger")).unwrap();
    let cycledger = |arguments: &[&str]| {
        let mut command = Command::new(home.path("cycledger"));
        command.args(arguments).current_dir(home.path("")).env_clear().env("TMPDIR", home.path(""));
        command
    };
    assert!(Finished::of(cycledger(&["presets"])).expect(0).stdout.contains("classroom"));
    assert_eq!(Finished::of(cycledger(&["run", "crash", "--json"])).expect(0).json()["engine"], "processes");

    let mut up = Up(cycledger(&["up", "--listen", "127.0.0.1:0"]).stdout(Stdio::piped()).spawn().unwrap());
    let mut lines = BufReader::new(up.0.stdout.take().unwrap()).lines().map(Result::unwrap);
    let url = lines.find_map(|line| Some(line.strip_prefix("dashboard: ")?.to_owned())).unwrap();
    let get = |path| minreq::get(format!("{url}{path}")).send().unwrap().as_str().unwrap().to_owned();
    assert!(get("").contains("src/main.js"));
    assert!(get("src/main.js").contains("import"));
    assert!(get("api/state").contains("\"round\""));
}

#[test]
#[ignore = "builds the last commit in release"]
fn from_a_git_url() {
    let sandbox = Sandbox::new();
    let mut install = Command::new(env!("CARGO"));
    install
        .args(["install", "--locked", "--git", &format!("file://{}", checkout().display()), "cycledger"])
        .args(["--root", "root", "--target-dir", concat!(env!("CARGO_TARGET_TMPDIR"), "/install")])
        .current_dir(sandbox.path(""));
    Finished::of(install).expect(0);

    assert_stands_alone(&only_file_in(&sandbox.path("root/bin")));
}

#[test]
#[ignore = "builds in release"]
fn from_a_package() {
    let (dist, unpacked) = (Sandbox::new(), Sandbox::new());
    let mut make = Command::new("make");
    make.args(["dist", &format!("DIST={}", dist.path("").display())]).current_dir(checkout());
    Finished::of(make).expect(0);
    let mut tar = Command::new("tar");
    tar.arg("-xzf").arg(only_file_in(&dist.path(""))).current_dir(unpacked.path(""));
    Finished::of(tar).expect(0);

    let package = only_file_in(&unpacked.path(""));
    assert!(package.join("LICENSE").exists() && package.join("docs/install.md").exists());
    assert_stands_alone(&package.join("cycledger"));
}

#[test]
#[ignore = "builds every crate from its package, in debug and in release"]
fn from_the_packaged_crates() {
    // A new folder each time: for one that it has seen, cargo verifies against the packages that were there before.
    let (folder, home) = (tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap(), Sandbox::new());
    let target = folder.path();
    let cargo = |folder: &Path, arguments: &[&str]| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo
            .args(arguments)
            .arg("--target-dir")
            .arg(target)
            .current_dir(folder)
            .env("CARGO_PROFILE_DEV_DEBUG", "false");
        Finished::of(cargo).expect(0);
    };
    cargo(checkout(), &["package", "--workspace", "--locked", "--allow-dirty"]);

    // Unpacked far from the checkout, the crates find each other as they would in a registry.
    let (ending, mut patches) = (concat!("-", env!("CARGO_PKG_VERSION"), ".crate"), String::new());
    for file in target.join("package").read_dir().unwrap().map(|entry| entry.unwrap()) {
        let Some(name) = file.file_name().to_str().unwrap().strip_suffix(ending).map(str::to_owned) else {
            continue;
        };
        std::fs::create_dir(home.path(&name)).unwrap();
        let mut tar = Command::new("tar");
        tar.args(["--strip-components=1", "-xzmf"]).arg(file.path()).current_dir(home.path(&name));
        Finished::of(tar).expect(0);
        if name != "cycledger" {
            patches += &format!("{name}.path = '{name}'\n");
        }
    }
    let settings = std::fs::read_to_string(checkout().join(".cargo/config.toml")).unwrap();
    home.write(".cargo/config.toml", format!("{settings}[patch.crates-io]\n{patches}"));
    std::fs::copy(checkout().join("Cargo.lock"), home.path("cycledger/Cargo.lock")).unwrap();
    cargo(&home.path("cycledger"), &["build", "--release"]);

    drop(home);
    assert_stands_alone(&target.join("release/cycledger"));
}
