//! Lists the files under `static/` for embedding, and rebuilds when one of them or a migration
//! is added: the macros that embed files cannot see new ones.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=../migrations");
    println!("cargo::rerun-if-changed=static");
    let mut rows = String::new();
    for file in files_under(Path::new("static"))? {
        let name = file.strip_prefix("static")?;
        let media_type = media_type(name)
            .ok_or_else(|| format!("add the type of {} to web/build.rs", file.display()))?;
        let source = format!("concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/\", {file:?})");
        rows += &format!("({name:?}, {media_type:?}, include_bytes!({source})),\n");
    }
    let list = PathBuf::from(env::var("OUT_DIR")?).join("static_files.rs");
    Ok(fs::write(list, format!("&[\n{rows}]"))?)
}

/// Sorted, so that builds repeat, and without the hidden files and backups that editors leave.
fn files_under(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with(['.', '#']) || name.ends_with('~') {
            continue;
        }
        match entry.file_type()?.is_dir() {
            true => files.extend(files_under(&entry.path())?),
            false => files.push(entry.path()),
        }
    }
    files.sort();
    Ok(files)
}

fn media_type(file: &Path) -> Option<&'static str> {
    Some(match file.extension()?.to_str()? {
        "css" => "text/css; charset=utf-8",
        "js" => "text/javascript; charset=utf-8",
        "json" => "application/json",
        "png" => "image/png",
        "svg" => "image/svg+xml",
        "ts" | "txt" => "text/plain; charset=utf-8",
        _ => return None,
    })
}
