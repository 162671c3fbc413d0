//! Writes a plot as HTML tables, for readers who cannot use the picture.

use super::control::figure;
use super::svg::escape;
use super::{Plot, Point, Series, Style};

/// Enough to follow a curve, and few enough to listen to.
const ROWS: usize = 24;

pub(super) fn write(plot: &Plot) -> String {
    let title = escape(&plot.title);
    let mut out = format!(
        r#"<details class="plot-table"><summary aria-label="Show as a table: {title}">Show as a table</summary>"#
    );
    let labels = plot.notes.iter().filter(|note| !note.label.is_empty());
    let labels: Vec<_> = labels.map(|note| escape(&note.label)).collect();
    if !labels.is_empty() {
        out += &format!("<p>Marked: {}.</p>", labels.join("; "));
    }
    let (x, y) = (escape(&plot.x.label), escape(&plot.y.label));
    for series in plot.series.iter().filter(|series| is_data(series)) {
        let name = match series.name.as_str() {
            "" => title.clone(),
            name => escape(name),
        };
        out += &format!(
            r#"<table><caption>{name}</caption><thead><tr><th scope="col">{x}</th><th scope="col">{y}</th></tr></thead><tbody>"#
        );
        for [x, y] in rows(series) {
            out += &format!("<tr><td>{}</td><td>{}</td></tr>", cell(x), cell(y));
        }
        out += "</tbody></table>";
    }
    out + "</details>"
}

/// A guide without a name is only there to lead the eye, and a bundle is no one curve.
fn is_data(series: &Series) -> bool {
    series.style != Style::Bundle && (series.style != Style::Guide || !series.name.is_empty())
}

/// Every separate point, or points spread evenly along a line with its lowest and highest.
fn rows(series: &Series) -> Vec<Point> {
    let points = series.paths.concat();
    if matches!(series.style, Style::Points(_)) || points.len() <= ROWS {
        return points;
    }
    let by_height = |a: &usize, b: &usize| points[*a][1].total_cmp(&points[*b][1]);
    let mut chosen: Vec<_> = (0..=ROWS).map(|k| k * (points.len() - 1) / ROWS).collect();
    chosen.extend((0..points.len()).min_by(by_height));
    chosen.extend((0..points.len()).max_by(by_height));
    chosen.sort_unstable();
    chosen.dedup();
    chosen.into_iter().map(|k| points[k]).collect()
}

/// Rounding error in a root is not worth reading out.
fn cell(value: f64) -> String {
    figure(if value.abs() < 1e-9 { 0.0 } else { value })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_line_is_short_in_a_table_and_keeps_its_peak_and_its_text() {
        let spike = (0..5000).map(|k| (f64::from(k), if k == 1234 { 77.7 } else { 1.0 }));
        let plot = Plot::new("<b>", "<x>", "y").line("<i>", spike);
        let table = plot.marker("<u>", 1.0, 1.0).table();
        assert!(table.contains("<td>1234</td><td>77.7</td>"), "{table}");
        assert!(table.matches("<tr>").count() < 30);
        for tag in ["<b>", "<x>", "<i>", "<u>"] {
            assert!(!table.contains(tag) && table.contains(&escape(tag)));
        }
    }
}
