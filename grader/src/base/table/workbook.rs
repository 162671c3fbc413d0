//! Turns the sheets of an xlsx workbook into rows of text, as a spreadsheet shows them.

use std::collections::BTreeMap;
use std::io::{self, Cursor, Read};

use calamine::{Data, Reader, Xlsx};

use super::TableError;
use super::sheet::tidy;

const MAX_UNPACKED_BYTES: u64 = 64 << 20;
const MAX_SHEETS: usize = 32;

/// A row's number, and its cells.
pub(super) type Row = (usize, Vec<String>);

/// The name and rows of each visible sheet.
pub(super) fn sheets(bytes: &[u8]) -> Result<Vec<(String, Vec<Row>)>, TableError> {
    check_size(bytes)?;
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let listed = book.sheets_metadata().iter().filter(|sheet| {
        sheet.visible == calamine::SheetVisible::Visible
            && sheet.typ == calamine::SheetType::WorkSheet
    });
    let names: Vec<_> = listed.map(|sheet| sheet.name.clone()).collect();
    if names.len() > MAX_SHEETS {
        return Err(TableError::TooLarge);
    }
    let mut room = MAX_UNPACKED_BYTES as usize;
    let read = |name: String| Ok((name.clone(), rows(&mut book, &name, &mut room)?));
    names.into_iter().map(read).collect()
}

/// Counts what really comes out: the sizes that a zip file declares may be false.
fn check_size(bytes: &[u8]) -> Result<(), TableError> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut room = MAX_UNPACKED_BYTES;
    for i in 0..archive.len() {
        let mut part = archive.by_index(i).map_err(unreadable)?.take(room + 1);
        let size = io::copy(&mut part, &mut io::sink()).map_err(unreadable)?;
        room = room.checked_sub(size).ok_or(TableError::TooLarge)?;
    }
    Ok(())
}

/// `room` is the memory left, in bytes. A far-off cell or a shared text costs more than its XML.
fn rows(
    book: &mut Xlsx<Cursor<&[u8]>>,
    sheet: &str,
    room: &mut usize,
) -> Result<Vec<Row>, TableError> {
    let mut reader = book.worksheet_cells_reader(sheet).map_err(unreadable)?;
    let mut rows: BTreeMap<usize, Vec<String>> = BTreeMap::new();
    while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(unreadable)? {
        let style = reader.styles().get(style);
        let format = style.and_then(|style| style.number_format.as_ref());
        let format = format.map_or("", |format| &format.format_code);
        let text = tidy(&shown(&cell.get_value().clone().into(), format));
        if text.is_empty() {
            continue;
        }
        let (row, column) = cell.get_position();
        let (cells, column) = (rows.entry(row as usize + 1).or_default(), column as usize);
        let added = (column + 1).saturating_sub(cells.len());
        let cost = added * size_of::<String>() + text.len();
        *room = room.checked_sub(cost).ok_or(TableError::TooLarge)?;
        cells.resize(cells.len() + added, String::new());
        cells[column] = text;
    }
    Ok(rows.into_iter().collect())
}

/// A whole number under a format such as `000000`, `000-000` or `"S"0000` keeps that shape.
fn shown(value: &Data, format: &str) -> String {
    let digits = value.to_string();
    let is_number = matches!(value, Data::Int(_) | Data::Float(_));
    if !is_number || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return digits;
    }
    // `None` is the place of a digit.
    let (mut places, mut is_quoted) = (Vec::new(), false);
    let mut symbols = format.chars();
    while let Some(symbol) = symbols.next() {
        match symbol {
            '"' => is_quoted = !is_quoted,
            _ if is_quoted => places.push(Some(symbol)),
            '\\' => places.extend(symbols.next().map(Some)),
            '-' | ' ' => places.push(Some(symbol)),
            '0' => places.push(None),
            '#' => {}
            ';' => break,
            _ => return digits,
        }
    }
    let width = places.iter().filter(|place| place.is_none()).count();
    if width == 0 {
        return digits;
    }
    let padded = "0".repeat(width.saturating_sub(digits.len())) + &digits;
    let (mut rest, mut take) = (padded.as_str(), padded.len() - width + 1);
    let mut text = String::new();
    for place in places {
        if let Some(literal) = place {
            text.push(literal);
        } else {
            text.push_str(&rest[..take]);
            (rest, take) = (&rest[take..], 1);
        }
    }
    text
}

fn unreadable(cause: impl ToString) -> TableError {
    TableError::Workbook(cause.to_string())
}
