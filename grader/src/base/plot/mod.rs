//! Plots as data, small enough to store in a report, and drawn as inline SVG.

mod axis;
mod control;
mod svg;
mod table;
#[cfg(test)]
mod tests;
mod thin;

pub(crate) use control::shown_poles;
use serde::{Deserialize, Serialize};

/// The rules for the classes that [`Plot::svg`] uses. It follows the reader's light or dark scheme.
pub const STYLESHEET: &str = include_str!("plot.css");

type Point = [f64; 2];

/// Built by chaining. Points that are not finite are left out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plot {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    notes: Vec<Note>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    equal_axes: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Axis {
    label: String,
    #[serde(default)]
    scale: Scale,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    range: Option<[f64; 2]>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Scale {
    #[default]
    Linear,
    Log,
    /// Linear, with ticks at multiples of 45°.
    Phase,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Series {
    name: String,
    style: Style,
    paths: Vec<Vec<Point>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Style {
    Line,
    Dashed,
    /// A line with arrows that show its direction.
    Directed,
    /// A construction line: faint, and with no say in the axes' ranges.
    Guide,
    /// Many thin, pale lines. No report stores one.
    Bundle,
    Points(Glyph),
}

/// How [`Plot::points`] draws each point.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Glyph {
    Cross,
    Ring,
    Square,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Note {
    label: String,
    place: Place,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Place {
    Point { x: f64, y: f64 },
    Horizontal { y: f64 },
    Vertical { x: f64 },
    Span { x: f64, from: f64, to: f64 },
}

impl Plot {
    pub(crate) fn series_names(&mut self) -> impl Iterator<Item = &mut String> {
        self.series.iter_mut().map(|series| &mut series.name)
    }

    /// Axis labels should name their units, as in "Time (s)".
    pub fn new(
        title: impl Into<String>,
        x_label: impl Into<String>,
        y_label: impl Into<String>,
    ) -> Self {
        let axis = |label| Axis {
            label,
            scale: Scale::Linear,
            range: None,
        };
        Self {
            title: title.into(),
            x: axis(x_label.into()),
            y: axis(y_label.into()),
            series: Vec::new(),
            notes: Vec::new(),
            equal_axes: false,
        }
    }

    pub fn title(&self) -> &str {
        &self.title
    }

    /// The points that were kept of the series with this name.
    pub(crate) fn points_of(&self, name: &str) -> Vec<[f64; 2]> {
        let found = self.series.iter().find(|series| series.name == name);
        found.map_or(Vec::new(), |series| series.paths.concat())
    }

    /// The same title and axes, with nothing drawn on them.
    pub(crate) fn axes_alone(&self) -> Self {
        Self::new(&self.title, &self.x.label, &self.y.label)
    }

    /// Many lines under one name, drawn so that they are darker where they crowd.
    pub(crate) fn bundle<P: IntoIterator<Item = (f64, f64)>>(
        self,
        name: impl Into<String>,
        paths: impl IntoIterator<Item = P>,
    ) -> Self {
        self.with_series(name, Style::Bundle, paths)
    }

    /// A solid line. A long one is thinned, keeping its peaks and troughs.
    pub fn line(
        self,
        name: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        self.with_series(name, Style::Line, [points])
    }

    pub fn dashed(
        self,
        name: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        self.with_series(name, Style::Dashed, [points])
    }

    /// Separate points, such as poles.
    pub fn points(
        self,
        name: impl Into<String>,
        glyph: Glyph,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        self.with_series(name, Style::Points(glyph), [points])
    }

    /// A faint construction line, such as the unit circle.
    pub fn guide(
        self,
        name: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        self.with_series(name, Style::Guide, [points])
    }

    /// One labelled point.
    pub fn marker(self, label: impl Into<String>, x: f64, y: f64) -> Self {
        self.with_note(label, Place::Point { x, y }, &[x, y])
    }

    /// A guide line across the plot. The label may be empty.
    pub fn horizontal(self, label: impl Into<String>, y: f64) -> Self {
        self.with_note(label, Place::Horizontal { y }, &[y])
    }

    /// A guide line up the plot. The label may be empty.
    pub fn vertical(self, label: impl Into<String>, x: f64) -> Self {
        self.with_note(label, Place::Vertical { x }, &[x])
    }

    /// A labelled bar at `x` between two heights, such as a margin.
    pub fn span(self, label: impl Into<String>, x: f64, from: f64, to: f64) -> Self {
        self.with_note(label, Place::Span { x, from, to }, &[x, from, to])
    }

    pub fn log_x(mut self) -> Self {
        self.x.scale = Scale::Log;
        self
    }

    pub fn log_y(mut self) -> Self {
        self.y.scale = Scale::Log;
        self
    }

    /// Shows this range, and cuts off what lies outside it.
    pub fn x_range(mut self, from: f64, to: f64) -> Self {
        self.x.range = range(from, to);
        self
    }

    /// Shows this range, and cuts off what lies outside it.
    pub fn y_range(mut self, from: f64, to: f64) -> Self {
        self.y.range = range(from, to);
        self
    }

    /// Widens one axis so that circles are round and angles true.
    pub fn equal_axes(mut self) -> Self {
        self.equal_axes = true;
        self
    }

    /// An `<svg>` element that scales to its container. All text is escaped, and it has no ids,
    /// scripts or style attributes, so any number can share a page under a strict content policy.
    pub fn svg(&self) -> String {
        svg::draw(self)
    }

    /// The same plot as tables, folded away in a `<details>` element to put after [`Plot::svg`].
    pub fn table(&self) -> String {
        table::write(self)
    }

    fn with_series<P: IntoIterator<Item = (f64, f64)>>(
        mut self,
        name: impl Into<String>,
        style: Style,
        paths: impl IntoIterator<Item = P>,
    ) -> Self {
        let paths: Vec<_> = paths
            .into_iter()
            .map(thin::compact)
            .filter(|p| !p.is_empty())
            .collect();
        if !paths.is_empty() {
            self.series.push(Series {
                name: name.into(),
                style,
                paths,
            });
        }
        self
    }

    fn with_note(mut self, label: impl Into<String>, place: Place, numbers: &[f64]) -> Self {
        if numbers.iter().all(|n| thin::is_drawable(*n)) {
            self.notes.push(Note {
                label: label.into(),
                place,
            });
        }
        self
    }
}

fn range(from: f64, to: f64) -> Option<[f64; 2]> {
    (thin::is_drawable(from) && thin::is_drawable(to) && from < to).then_some([from, to])
}
