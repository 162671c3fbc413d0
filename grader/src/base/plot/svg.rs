//! Draws a plot as SVG.

use super::axis::Ruler;
use super::{Glyph, Place, Plot, Point, Series, Style};

const WIDTH: f64 = 640.0;
const LEFT: f64 = 72.0;
const RIGHT: f64 = WIDTH - 22.0;
const FRAME_HEIGHT: f64 = 280.0;
const ROW: f64 = 20.0;
/// A generous mean width of a character: the server cannot measure the reader's font.
const CHARACTER: f64 = 7.4;
const COLOURS: usize = 6;

pub(super) fn draw(plot: &Plot) -> String {
    let (legend, top) = legend(plot);
    let mut canvas = Canvas::new(plot, top);
    canvas.axes(plot);
    // A nested viewport clips without the id that a clip path would need.
    let width = RIGHT - LEFT;
    canvas.out += &format!(
        r#"<svg x="{LEFT}" y="{top}" width="{width}" height="{FRAME_HEIGHT}" viewBox="{LEFT} {top} {width} {FRAME_HEIGHT}">"#
    );
    for (series, class) in classed(plot) {
        canvas.series(series, &class);
    }
    canvas.out += "</svg>";
    for note in &plot.notes {
        canvas.note(&note.label, note.place);
    }
    let (title, description) = (escape(&plot.title), escape(&describe(plot)));
    let heading = text("plot-title", [WIDTH / 2.0, 18.0], "middle", &plot.title);
    let (x, y) = (canvas.x.ends(), canvas.y.ends());
    let (height, body) = (top + FRAME_HEIGHT + 48.0, canvas.out);
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" class="plot" viewBox="0 0 {WIDTH} {height}" role="img" aria-label="{title}" data-x="{x}" data-y="{y}"><desc>{description}</desc>{heading}{legend}{body}</svg>"#
    )
}

/// What a screen reader says in place of the picture.
fn describe(plot: &Plot) -> String {
    let names = plot
        .series
        .iter()
        .map(|s| &s.name)
        .chain(plot.notes.iter().map(|n| &n.label));
    let parts: String = names
        .filter(|n| !n.is_empty())
        .map(|n| format!(" {n}."))
        .collect();
    format!("{} against {}.{parts}", plot.y.label, plot.x.label)
}

/// Each series with its classes. Guides use up no colour.
fn classed(plot: &Plot) -> impl Iterator<Item = (&Series, String)> {
    let mut colours = (1..=COLOURS).cycle();
    plot.series.iter().map(move |series| {
        let kind = match series.style {
            Style::Guide => return (series, "plot-guide".to_owned()),
            Style::Line | Style::Directed => "plot-line",
            Style::Bundle => "plot-bundle",
            Style::Dashed => "plot-line plot-dashed",
            Style::Points(_) => "plot-line plot-glyph",
        };
        (
            series,
            format!("{kind} plot-colour-{}", colours.next().unwrap_or(1)),
        )
    })
}

/// The legend, wrapped above the frame, and the height at which the frame starts.
fn legend(plot: &Plot) -> (String, f64) {
    let (mut out, mut x, mut y) = (String::new(), LEFT, 38.0);
    for (series, class) in classed(plot).filter(|(series, _)| !series.name.is_empty()) {
        let sample_width = if matches!(series.style, Style::Points(_)) {
            10.0
        } else {
            24.0
        };
        let width = sample_width + 6.0 + text_width(&series.name);
        if x > LEFT && x + width > WIDTH {
            (x, y) = (LEFT, y + ROW);
        }
        let sample = match series.style {
            Style::Points(shape) => glyph(shape, [x + 5.0, y]),
            _ => format!("M{x:.1} {y}h{sample_width}"),
        };
        out += &path(&class, &sample);
        out += &text(
            "plot-key",
            [x + sample_width + 6.0, y + 4.5],
            "start",
            &series.name,
        );
        x += width + 14.0;
    }
    let top = if out.is_empty() { 32.0 } else { y + 14.0 };
    (out, top)
}

struct Canvas {
    out: String,
    x: Ruler,
    y: Ruler,
    top: f64,
    bottom: f64,
    /// Points along the drawn lines, and the boxes of placed labels, which new labels avoid.
    ink: Vec<Point>,
    labels: Vec<[f64; 4]>,
}

impl Canvas {
    fn new(plot: &Plot, top: f64) -> Self {
        let data = plot.series.iter().filter(|s| s.style != Style::Guide);
        let (mut xs, mut ys): (Vec<f64>, Vec<f64>) = data
            .flat_map(|s| s.paths.iter().flatten())
            .map(|p| (p[0], p[1]))
            .unzip();
        for note in &plot.notes {
            match note.place {
                Place::Point { x, y } => {
                    xs.push(x);
                    ys.push(y);
                }
                Place::Span { x, from, to } => {
                    xs.push(x);
                    ys.extend([from, to]);
                }
                Place::Horizontal { y } => ys.push(y),
                Place::Vertical { x } => xs.push(x),
            }
        }
        let scattered = plot
            .series
            .iter()
            .any(|s| matches!(s.style, Style::Points(_)));
        let bottom = top + FRAME_HEIGHT;
        let mut x = Ruler::new(
            &plot.x,
            &xs,
            if scattered { 0.07 } else { 0.0 },
            [LEFT, RIGHT],
        );
        let mut y = Ruler::new(&plot.y, &ys, 0.08, [bottom, top]);
        if plot.equal_axes {
            x.equalise(&mut y);
        }
        Self {
            out: String::new(),
            x,
            y,
            top,
            bottom,
            ink: Vec::new(),
            labels: Vec::new(),
        }
    }

    fn across(y: f64) -> String {
        format!("M{LEFT} {y:.1}H{RIGHT}")
    }

    fn upright(&self, x: f64) -> String {
        format!("M{x:.1} {}V{}", self.top, self.bottom)
    }

    fn axes(&mut self, plot: &Plot) {
        let (top, bottom) = (self.top, self.bottom);
        let below = self
            .x
            .ticks(48.0)
            .into_iter()
            .map(|t| (self.upright(t.px), [t.px, bottom + 18.0], "middle", t.label));
        let beside = self
            .y
            .ticks(28.0)
            .into_iter()
            .map(|t| (Self::across(t.px), [LEFT - 7.0, t.px + 4.5], "end", t.label));
        let (mut major, mut minor, mut numbers) = (String::new(), String::new(), String::new());
        for (line, at, anchor, label) in below.chain(beside) {
            match label {
                Some(label) => {
                    major += &line;
                    numbers += &text("plot-tick", at, anchor, &label);
                }
                None => minor += &line,
            }
        }
        let y_label = text(
            "plot-label",
            [-(top + bottom) / 2.0, 16.0],
            "middle",
            &plot.y.label,
        );
        self.out.extend([
            path("plot-grid plot-minor", &minor),
            path("plot-grid", &major),
            path(
                "plot-frame",
                &format!("M{LEFT} {top}H{RIGHT}V{bottom}H{LEFT}Z"),
            ),
            numbers,
            text(
                "plot-label",
                [(LEFT + RIGHT) / 2.0, bottom + 40.0],
                "middle",
                &plot.x.label,
            ),
            format!(r#"<g transform="rotate(-90)">{y_label}</g>"#),
        ]);
    }

    fn series(&mut self, series: &Series, class: &str) {
        let mut data = String::new();
        for points in &series.paths {
            let placed = points
                .iter()
                .filter_map(|[x, y]| Some([self.x.px(*x)?, self.y.px(*y)?]));
            let placed: Vec<Point> = placed.collect();
            if let Style::Points(shape) = series.style {
                data.extend(placed.iter().map(|at| glyph(shape, *at)));
            } else {
                for (i, [x, y]) in placed.iter().enumerate() {
                    data += &format!("{}{x:.1} {y:.1}", if i == 0 { 'M' } else { 'L' });
                }
            }
            if series.style == Style::Directed {
                data += &self.arrows(&placed);
            }
            if series.style != Style::Guide {
                self.ink.extend(placed);
            }
            // Lines in one element do not darken where they overlap.
            if series.style == Style::Bundle {
                self.out += &path(class, &std::mem::take(&mut data));
            }
        }
        self.out += &path(class, &data);
    }

    /// Arrowheads spread along the part of a line that is in view.
    fn arrows(&self, line: &[Point]) -> String {
        const APART_PX: f64 = 220.0;
        let (mut out, mut travelled) = (String::new(), 0.7 * APART_PX);
        let shown = |p: &Point| self.x.shows(p[0]) && self.y.shows(p[1]);
        for pair in line.windows(2).filter(|pair| pair.iter().all(shown)) {
            let ([x, y], dx, dy) = (pair[1], pair[1][0] - pair[0][0], pair[1][1] - pair[0][1]);
            travelled += dx.hypot(dy);
            if travelled > APART_PX {
                travelled = 0.0;
                for barb in [dy.atan2(dx) - 0.45, dy.atan2(dx) + 0.45] {
                    out += &format!(
                        "M{x:.1} {y:.1}l{:.1} {:.1}",
                        -9.0 * barb.cos(),
                        -9.0 * barb.sin()
                    );
                }
            }
        }
        out
    }

    /// Draws a note if it is in view.
    fn note(&mut self, label: &str, place: Place) -> Option<()> {
        let (class, data, at) = match place {
            Place::Point { x, y } => {
                let at = [self.x.visible_px(x)?, self.y.visible_px(y)?];
                ("plot-marker", circle(at, 3.5), at)
            }
            Place::Horizontal { y } => {
                let y = self.y.visible_px(y)?;
                self.ink
                    .extend((0..=20).map(|k| [LEFT + (RIGHT - LEFT) * f64::from(k) / 20.0, y]));
                ("plot-guide", Self::across(y), [RIGHT, y])
            }
            Place::Vertical { x } => {
                let x = self.x.visible_px(x)?;
                ("plot-guide", self.upright(x), [x, self.bottom])
            }
            Place::Span { x, from, to } => {
                let x = self.x.visible_px(x)?;
                let (from, to) = (self.y.visible_px(from)?, self.y.visible_px(to)?);
                let bar = format!("M{x:.1} {from:.1}m-4 0h8m-4 0V{to:.1}m-4 0h8");
                ("plot-span", bar, [x, (from + to) / 2.0])
            }
        };
        self.out += &path(class, &data);
        self.label(label, at)
    }

    /// Writes a label at whichever corner of its point is inside the frame and covers least.
    fn label(&mut self, label: &str, [x, y]: Point) -> Option<()> {
        let width = Some(text_width(label)).filter(|width| *width > 0.0)?;
        let corners = [-19.0, 4.0, -8.0, -36.0, 21.0]
            .into_iter()
            .flat_map(|rise| {
                [(x + 7.0, "start"), (x - 7.0 - width, "end")]
                    .map(|(left, anchor)| ([left, y + rise, left + width, y + rise + 16.0], anchor))
            });
        let (chosen, anchor) = corners.min_by_key(|([left, top, right, bottom], _)| {
            let overhang = [
                LEFT - left,
                right - RIGHT,
                self.top - top,
                bottom - self.bottom,
            ];
            let clashes = self
                .labels
                .iter()
                .filter(|b| b[0] < *right && *left < b[2] && b[1] < *bottom && *top < b[3]);
            let covered = self
                .ink
                .iter()
                .filter(|p| (left..right).contains(&&p[0]) && (top..bottom).contains(&&p[1]));
            (
                overhang.into_iter().fold(0.0, f64::max) as u32,
                clashes.count(),
                covered.count(),
            )
        })?;
        self.labels.push(chosen);
        let x = if anchor == "start" {
            chosen[0]
        } else {
            chosen[2]
        };
        self.out += &text("plot-note", [x, chosen[3] - 4.0], anchor, label);
        Some(())
    }
}

fn glyph(shape: Glyph, [x, y]: Point) -> String {
    match shape {
        Glyph::Cross => format!("M{x:.1} {y:.1}m-4.5 -4.5l9 9m0 -9l-9 9"),
        Glyph::Ring => circle([x, y], 5.0),
        Glyph::Square => format!("M{x:.1} {y:.1}m-3.5 -3.5h7v7h-7z"),
    }
}

fn circle([x, y]: Point, r: f64) -> String {
    let d = 2.0 * r;
    format!("M{x:.1} {y:.1}m-{r} 0a{r} {r} 0 1 0 {d} 0a{r} {r} 0 1 0 -{d} 0")
}

fn path(class: &str, data: &str) -> String {
    format!(r#"<path class="{class}" d="{data}"/>"#)
}

fn text(class: &str, [x, y]: Point, anchor: &str, content: &str) -> String {
    let content = escape(content);
    format!(
        r#"<text class="{class}" x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{content}</text>"#
    )
}

fn text_width(content: &str) -> f64 {
    CHARACTER * content.chars().count() as f64
}

pub(super) fn escape(content: &str) -> String {
    let content = content
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;");
    content
        .replace('"', "&quot;")
        .replace(char::is_control, " ")
}
