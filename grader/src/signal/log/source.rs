//! Unpacks a file and splits it into lines, within the limits and without a copy of the whole.

use std::io::{BufRead, BufReader, Cursor, ErrorKind, Read};

use flate2::bufread::MultiGzDecoder;
use zip::ZipArchive;

use super::{LogError, MAX_BYTES, MAX_LINE_BYTES};
use crate::lab::image;

const GZIP: &[u8] = b"\x1f\x8b";
/// The marks of older Office files, PDF and rich text.
const DOCUMENTS: [&[u8]; 3] = [b"\xd0\xcf\x11\xe0", b"%PDF-", b"{\\rtf"];
/// The marks of PNG and JPEG.
const PICTURES: [&[u8]; 2] = [b"\x89PNG\r\n", b"\xff\xd8\xff"];
/// Opening a zip takes memory for each of its entries.
const MAX_ZIP_ENTRIES: usize = 1000;
const CHUNK_BYTES: u64 = 1 << 16;

/// Visits each line that is not empty. Returns notes on the unpacking.
pub(super) fn each_line(bytes: &[u8], visit: impl FnMut(&[u8])) -> Result<Vec<String>, LogError> {
    if bytes.len() > MAX_BYTES {
        return Err(LogError::TooLarge);
    }
    if DOCUMENTS.iter().any(|mark| bytes.starts_with(mark)) {
        return Err(LogError::Document);
    }
    if PICTURES.iter().any(|mark| bytes.starts_with(mark)) {
        return Err(LogError::Picture);
    }
    // The firmware's own messages could pass for the header of a table.
    if image::block_of(bytes).is_ok() {
        return Err(LogError::NotALog);
    }
    let mut lines = Lines {
        visit,
        unpacked_bytes: 0,
        is_blank: true,
        notes: Vec::new(),
    };
    if bytes.starts_with(b"PK\x03\x04") {
        lines.unzip(bytes)?;
    } else if bytes.starts_with(GZIP) {
        lines.gunzip(bytes)?;
    } else {
        lines.split(bytes)?;
    }
    if lines.is_blank {
        return Err(LogError::Empty);
    }
    lines.notes.dedup();
    Ok(lines.notes)
}

fn unpacking(error: impl ToString) -> LogError {
    LogError::Archive(error.to_string())
}

fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\r' | b'\n')
}

struct Lines<F> {
    visit: F,
    unpacked_bytes: usize,
    is_blank: bool,
    notes: Vec<String>,
}

impl<F: FnMut(&[u8])> Lines<F> {
    fn split(&mut self, text: &[u8]) -> Result<(), LogError> {
        // A byte-order mark alone is blank, but what a wrong baud rate makes is not.
        let is_content = |byte: &u8| *byte > b' ' && !"\u{feff}".as_bytes().contains(byte);
        self.is_blank = self.is_blank && !text.iter().any(is_content);
        for line in text.split(is_line_end) {
            if line.len() > MAX_LINE_BYTES {
                return Err(LogError::LineTooLong);
            }
            if !line.is_empty() {
                (self.visit)(line);
            }
        }
        Ok(())
    }

    fn stream(&mut self, reader: &mut dyn Read) -> Result<(), LogError> {
        let mut text = Vec::new();
        loop {
            let held = text.len();
            match reader.take(CHUNK_BYTES).read_to_end(&mut text) {
                Ok(0) => return self.split(&text),
                Ok(count) => self.unpacked_bytes += count,
                // What came before the cut is sound. After any other fault it may not be.
                Err(error) if error.kind() == ErrorKind::UnexpectedEof && !self.is_blank => {
                    let note = "The archive is cut short, and was read as far as it goes.";
                    self.notes.push(note.into());
                    return self.split(&text);
                }
                Err(error) => return Err(unpacking(error)),
            }
            if self.unpacked_bytes > MAX_BYTES {
                return Err(LogError::TooLarge);
            }
            if let Some(end) = text[held..].iter().rposition(is_line_end) {
                self.split(&text[..held + end])?;
                text.drain(..held + end);
            } else if text.len() > MAX_LINE_BYTES {
                return Err(LogError::LineTooLong);
            }
        }
    }

    fn gunzip(&mut self, packed: impl BufRead) -> Result<(), LogError> {
        self.notes.push("Unpacked a .gz file.".into());
        self.stream(&mut MultiGzDecoder::new(packed))
    }

    fn unzip(&mut self, bytes: &[u8]) -> Result<(), LogError> {
        let entries = bytes.windows(4).filter(|mark| mark == b"PK\x01\x02");
        if entries.count() > MAX_ZIP_ENTRIES {
            return Err(unpacking("it holds too many files"));
        }
        let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(unpacking)?;
        let mut files = 0;
        for index in 0..archive.len() {
            let entry = archive.by_index(index).map_err(unpacking)?;
            let name = entry.name_raw();
            if matches!(name, b"[Content_Types].xml" | b"mimetype") {
                return Err(LogError::Document);
            }
            if name.ends_with(b"/") || name.starts_with(b"__MACOSX") {
                continue;
            }
            if entry.size() > MAX_BYTES.saturating_sub(self.unpacked_bytes) as u64 {
                return Err(LogError::TooLarge);
            }
            files += 1;
            let size = entry.size();
            let mut entry = BufReader::new(entry.take(size + 1));
            if entry.fill_buf().map_err(unpacking)?.starts_with(GZIP) {
                // Its packed bytes count too, since they may unpack to nothing.
                self.unpacked_bytes += size as usize;
                self.gunzip(entry)?;
            } else {
                self.stream(&mut entry)?;
            }
        }
        self.notes.push(match files {
            1 => "Unpacked a .zip file.".into(),
            _ => format!("Unpacked a .zip file, and read its {files} files in order as one."),
        });
        Ok(())
    }
}
