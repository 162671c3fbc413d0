//! Forms of a log that lose no rows.

use std::io::{Cursor, Write};

use flate2::{Compression, write::GzEncoder};
use upright_grader::assess::grade::Verdict;
use zip::{ZipWriter, write::SimpleFileOptions};

use super::{CLEAN, LOG, assert_as_clean, each_line};

pub const STAMPS: [&str; 7] = [
    "[2025-03-04 14:22:01.123] ",
    "[Tue Mar 04 14:22:01.123 2025] ",
    "[0 00:00:01.234] ",
    "2025-03-04 14:22:01\t",
    "3/4/2025 2:22:01 PM\t",
    "14:22:01.123\t",
    "14:22:01.123 -> ",
];

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

pub fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut packer = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default().compression_level(Some(1));
    for (name, bytes) in files {
        packer.start_file(*name, options).unwrap();
        packer.write_all(bytes).unwrap();
    }
    packer.finish().unwrap().into_inner()
}

pub fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

/// A log as Excel saves it: zeros dropped, thousands marked, cells quoted and lines padded.
pub fn excel(log: &str, separator: &str, mark: &str, thousands: &str) -> String {
    let cell = |cell: &str| {
        let mut text = cell.to_owned();
        if let Ok(number) = cell.parse::<f64>() {
            text = number.to_string().replace('.', mark);
            if number.abs() >= 1000.0 && number.fract() == 0.0 {
                text.insert_str(text.len() - 3, thousands);
            }
        }
        if text.contains(separator) {
            text = format!("\"{text}\"");
        }
        text
    };
    let rows = each_line(log, |line| {
        let mut cells: Vec<String> = line.split('\t').map(cell).collect();
        cells.resize(12, String::new());
        cells.join(separator)
    });
    format!("\u{feff}sep={separator}\r\n{rows}")
}

#[test]
fn a_clean_log_needs_no_repair() {
    assert_eq!((CLEAN.verdict, CLEAN.notes.len()), (Verdict::Verified, 0));
    for end in ["\r", "\n", "\n\r", "\r\r\n"] {
        assert_eq!(assert_as_clean(LOG.replace("\r\n", end), end), "");
    }
}

#[test]
fn timestamps_are_removed_even_after_a_spreadsheet() {
    for stamp in STAMPS {
        let stamped = each_line(&LOG, |line| format!("{stamp}{line}"));
        assert!(assert_as_clean(&stamped, stamp).contains("timestamp"));
        assert_as_clean(excel(&stamped, ",", ",", ""), stamp);
    }
}

#[test]
fn a_trip_through_a_spreadsheet_changes_nothing() {
    for (separator, mark, thousands) in [
        (",", ".", ""),
        (",", ".", ","),
        (";", ",", "."),
        (";", ",", "\u{a0}"),
        (";", ".", "'"),
        ("\t", ",", "\u{202f}"),
    ] {
        let saved = excel(&LOG, separator, mark, thousands);
        assert!(assert_as_clean(saved, separator).contains("spreadsheet"));
    }
    assert_as_clean(each_line(&LOG, |l| format!("\"{l}\";;")), "quoted lines");
    let cells = |line: &str| format!("\"{}\"", line.replace(['\t', ' '], "\",\""));
    assert_as_clean(each_line(&LOG, cells), "every word a quoted cell");
    assert_as_clean(LOG.replace('\t', "   ").replace('.', ","), "pasted");
}

#[test]
fn terminal_noise_encodings_and_archives_combine() {
    let banner = "=~=~=~=~=~= PuTTY log 2025.03.04 14:22:01 =~=~=~=~=~=\r\n\0\0\0\x1b[2J\x1b[H";
    let coloured = each_line(&LOG, |line| format!("\0\x1b[0;32m{line}\x1b[0m"));
    let notes = assert_as_clean(format!("{banner}{coloured}"), "noise");
    assert!(notes.contains("PuTTY") && notes.contains("terminal codes"));

    let stamped = each_line(&LOG, |line| format!("{}{line}", STAMPS[0]));
    let saved = excel(&stamped, ";", ",", ".");
    assert!(assert_as_clean(utf16(&saved, u16::to_be_bytes), "UTF-16").contains("UTF-16"));
    let packed = gzip(&utf16(&saved, u16::to_le_bytes));
    assert!(assert_as_clean(packed, "gz").contains(".gz"));
    let packed = zip(&[
        ("__MACOSX/._run.log", b"\0\x05"),
        ("notes.txt", b"Second try"),
        ("lab/run.log", LOG.as_bytes()),
    ]);
    assert!(assert_as_clean(packed, "zip").contains(".zip"));
}

#[test]
fn lines_that_lost_only_their_line_end_are_separated() {
    let ends = ["", "", "\r\n"].into_iter().cycle();
    let fused = LOG.lines().zip(ends).map(|(line, end)| {
        let is_data = line.contains('\t') || line.contains("state=");
        format!("{line}{}", if is_data { end } else { "\r\n" })
    });
    assert!(assert_as_clean(fused.collect::<String>(), "fused").contains("Separated"));
}
