//! Both crates are layers, and every import points downwards. `docs/architecture.md` has the map.
#![allow(clippy::unwrap_used)]

use std::fs;
use std::path::{Path, PathBuf};

/// From the top.
const WEB: &[&str] = &[
    "cli", "server", "staff", "lab", "worker", "work", "course", "accounts", "platform",
];
const GRADER: &[&str] = &["class", "student", "assess", "signal", "lab", "base"];

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap();
    entries.map(|entry| entry.unwrap().path()).collect()
}

/// Each Rust file, with how many modules deep it is.
fn sources(folder: &Path, depth: usize) -> Vec<(PathBuf, usize)> {
    let within = |path: PathBuf| match path.extension() {
        None => sources(&path, depth + 1),
        Some(ending) if ending != "rs" => Vec::new(),
        Some(_) if path.ends_with("mod.rs") => vec![(path, depth)],
        Some(_) => vec![(path, depth + 1)],
    };
    entries(folder).into_iter().flat_map(within).collect()
}

/// A template is compiled into the module that names it, and so is whatever it includes.
fn with_templates(text: &str) -> String {
    let names = text.split('"').filter(|part| part.ends_with(".html"));
    let found = names.map(|name| repository().join("templates").join(name));
    let found = found.filter_map(|path| fs::read_to_string(path).ok());
    found.fold(text.to_owned(), |all, more| all + &with_templates(&more))
}

fn first_word(text: &str) -> &str {
    let mut words = text
        .trim_start()
        .split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    words.next().unwrap()
}

/// The first word of each path in `a::b`, or in `{a::b, c::{d, e}}`.
fn first_words(paths: &str) -> Vec<&str> {
    if !paths.starts_with('{') {
        return vec![first_word(paths)];
    }
    let (mut words, mut depth) = (Vec::new(), 0);
    for (at, letter) in paths.char_indices() {
        depth += i32::from(letter == '{') - i32::from(letter == '}');
        match (depth, letter) {
            (0, _) => break,
            (1, '{' | ',') => words.push(first_word(&paths[at + 1..])),
            _ => {}
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

/// The top-level names that a module this deep uses and that are not among those `allowed`.
fn strays(text: &str, depth: usize, allowed: &[&str]) -> Vec<String> {
    let mut names = Vec::new();
    for root in ["crate::".to_owned(), "super::".repeat(depth)] {
        names.extend(text.split(&root).skip(1).flat_map(first_words));
    }
    names.retain(|name| !allowed.contains(name));
    names.into_iter().map(str::to_owned).collect()
}

#[test]
fn no_import_points_upwards_and_no_module_stands_outside_the_layers() {
    let mut faults = Vec::new();
    for (folder, root, layers) in [
        ("web/src", "main.rs", WEB),
        ("grader/src", "lib.rs", GRADER),
    ] {
        assert!(layers.len() <= 12);
        let folder = repository().join(folder);
        let mut expected: Vec<_> = layers
            .iter()
            .chain([&root])
            .map(|name| folder.join(name))
            .collect();
        let mut found = entries(&folder);
        expected.sort();
        found.sort();
        assert_eq!(found, expected);
        for (rank, layer) in layers.iter().enumerate() {
            for (path, depth) in sources(&folder.join(layer), 1) {
                let text = with_templates(&fs::read_to_string(&path).unwrap());
                let strays = strays(&text, depth, &layers[rank..]);
                faults.extend(strays.iter().map(|name| format!("{path:?} uses {name}")));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn an_upward_import_is_seen_however_it_is_written() {
    for text in [
        "use crate::staff::people;",
        "use crate::{platform::{db, http},\n staff};",
        "let page = crate::staff::people::show();",
        "use super::super::staff;",
    ] {
        assert_eq!(strays(text, 2, &["work", "platform"]), ["staff"], "{text}");
    }
    let fine = "use super::credits; use crate::platform::{db, staff};";
    assert!(strays(fine, 2, &["work", "platform"]).is_empty());
    assert!(with_templates("path = \"submissions/result.html\"").contains("crate::lab::markdown"));
}
