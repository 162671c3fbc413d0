//! Reads a page's tables.

/// The text of each cell in the first row of `html` that holds `marker`.
pub fn cells_of_row(html: &str, marker: &str) -> Vec<String> {
    let rows = html
        .split("<tr>")
        .skip(1)
        .filter_map(|rest| rest.split("</tr>").next());
    let row = rows.into_iter().find(|row| row.contains(marker));
    let row = row
        .unwrap_or_else(|| panic!("no row has {marker} in {html}"))
        .replace("</th>", "</td>");
    let text = |cell: &str| {
        let pieces = cell
            .split('<')
            .filter_map(|piece| Some(piece.split_once('>')?.1));
        pieces
            .flat_map(str::split_whitespace)
            .collect::<Vec<_>>()
            .join(" ")
    };
    let mut cells: Vec<String> = row.split("</td>").map(text).collect();
    cells.pop();
    cells
}
