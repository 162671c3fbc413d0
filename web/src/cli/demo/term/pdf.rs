//! Just enough PDF for a lab report: A4 pages of Helvetica, with a table and a line plot.

const PAGE: [f64; 2] = [595.0, 842.0];
const MARGIN: f64 = 72.0;
const WIDTH: f64 = PAGE[0] - 2.0 * MARGIN;
const TEXT_SIZE: f64 = 11.0;
/// Ordinary prose of this length fits the width.
const LINE_CHARS: usize = 84;
const PLOT_HEIGHT: f64 = 150.0;

#[derive(Clone, Copy, Debug)]
enum Font {
    Plain,
    Bold,
}

#[derive(Default)]
pub(super) struct Document {
    /// The drawing operators of each.
    pages: Vec<String>,
    /// The height down to which the last page is filled.
    y: f64,
}

impl Document {
    pub(super) fn heading(&mut self, size: f64, words: &str) {
        // It stays with the lines that follow it.
        self.make_room(2.0 * size + 4.0 * TEXT_SIZE);
        self.y -= 2.0 * size;
        self.text(Font::Bold, size, [MARGIN, self.y], words);
        self.y -= 4.0;
    }

    pub(super) fn paragraph(&mut self, words: &str) {
        let mut line = String::new();
        for word in words.split_whitespace() {
            if line.len() + word.len() > LINE_CHARS {
                self.row(&[&std::mem::take(&mut line)]);
            }
            line = line + word + " ";
        }
        self.row(&[&line]);
        self.y -= 6.0;
    }

    /// A line of up to three columns.
    pub(super) fn row(&mut self, cells: &[&str]) {
        self.make_room(1.4 * TEXT_SIZE);
        self.y -= 1.4 * TEXT_SIZE;
        for (cell, share) in cells.iter().zip([0.0, 0.52, 0.7]) {
            self.text(
                Font::Plain,
                TEXT_SIZE,
                [MARGIN + share * WIDTH, self.y],
                cell,
            );
        }
    }

    /// `values` are evenly spaced over `seconds`, and centred on zero.
    pub(super) fn plot(&mut self, label: &str, seconds: f64, values: &[f64]) {
        self.make_room(PLOT_HEIGHT + 70.0);
        self.y -= PLOT_HEIGHT + 28.0;
        let (left, width, bottom) = (MARGIN + 20.0, WIDTH - 20.0, self.y);
        let peak = values.iter().fold(1.0, |peak, v| v.abs().max(peak)).ceil();
        let height = |value: f64| bottom + 0.5 * PLOT_HEIGHT * (1.0 + value / peak);
        let mut path =
            format!("0.5 w {left} {bottom:.1} {width} {PLOT_HEIGHT} re S q 0.1 0.38 0.61 RG 1 j\n");
        for (place, &value) in values.iter().enumerate() {
            let x = left + width * place as f64 / values.len() as f64;
            let pen = if place == 0 { 'm' } else { 'l' };
            path += &format!("{x:.1} {:.1} {pen}\n", height(value));
        }
        self.draw(&(path + "S Q\n"));
        let mut note = |at, words: &str| self.text(Font::Plain, 9.0, at, words);
        note([left, bottom + PLOT_HEIGHT + 6.0], label);
        for value in [-peak, 0.0, peak] {
            note([MARGIN, height(value) - 3.0], &value.to_string());
        }
        for second in (0..=seconds as u32).step_by(10) {
            let x = left + width * f64::from(second) / seconds;
            note([x - 4.0, bottom - 12.0], &second.to_string());
        }
        note([left + 0.5 * width - 16.0, bottom - 25.0], "Time (s)");
        self.y -= 32.0;
    }

    pub(super) fn finish(self) -> Vec<u8> {
        let font = |name| {
            format!(
                "<< /Type /Font /Subtype /Type1 /BaseFont /{name} /Encoding /WinAnsiEncoding >>"
            )
        };
        // Objects are numbered from 1. After these four, each page is followed by its drawing.
        let page_ids = (5..).step_by(2).take(self.pages.len());
        let kids: Vec<String> = page_ids.clone().map(|id| format!("{id} 0 R")).collect();
        let (kids, count, [width, height]) = (kids.join(" "), kids.len(), PAGE);
        let mut objects = vec![
            "<< /Type /Catalog /Pages 2 0 R >>".to_owned(),
            format!("<< /Type /Pages /Kids [{kids}] /Count {count} >>"),
            font("Helvetica"),
            font("Helvetica-Bold"),
        ];
        for (id, drawing) in page_ids.zip(&self.pages) {
            objects.push(format!(
                "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 {width} {height}] /Contents {} 0 R \
                 /Resources << /Font << /Plain 3 0 R /Bold 4 0 R >> >> >>",
                id + 1
            ));
            let length = drawing.len();
            objects.push(format!(
                "<< /Length {length} >>\nstream\n{drawing}\nendstream"
            ));
        }
        let size = objects.len() + 1;
        let mut file = String::from("%PDF-1.4\n");
        let mut index = format!("xref\n0 {size}\n0000000000 65535 f \n");
        for (id, object) in (1..).zip(objects) {
            index += &format!("{:010} 00000 n \n", file.len());
            file += &format!("{id} 0 obj\n{object}\nendobj\n");
        }
        let start = file.len();
        format!("{file}{index}trailer\n<< /Size {size} /Root 1 0 R >>\nstartxref\n{start}\n%%EOF\n")
            .into_bytes()
    }

    fn make_room(&mut self, height: f64) {
        if self.y - height < MARGIN {
            self.pages.push(String::new());
            self.y = PAGE[1] - MARGIN;
        }
    }

    fn draw(&mut self, operators: &str) {
        if let Some(page) = self.pages.last_mut() {
            page.push_str(operators);
        }
    }

    fn text(&mut self, font: Font, size: f64, [x, y]: [f64; 2], words: &str) {
        let words: String = words.chars().map(escaped).collect();
        self.draw(&format!(
            "BT /{font:?} {size} Tf {x:.1} {y:.1} Td ({words}) Tj ET\n"
        ));
    }
}

/// As it stands in a PDF string. The standard fonts have Latin-1 and little else.
fn escaped(letter: char) -> String {
    match letter {
        '(' | ')' | '\\' => format!("\\{letter}"),
        ' '..='~' => letter.into(),
        '\u{a0}'..='\u{ff}' => format!("\\{:o}", u32::from(letter)),
        '−' => "-".into(),
        _ => "?".into(),
    }
}
