//! Rebuilds when a migration or a static file is added: the macros that embed them cannot see new ones.

fn main() {
    println!("cargo::rerun-if-changed=../migrations");
    println!("cargo::rerun-if-changed=static");
}
