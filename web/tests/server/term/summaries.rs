//! Compares what sums marks up with the model: totals, statistics and the dashboards.

use serde_json::Value;

use super::Term;
use super::model::{Mark, total};
use super::views::{json, text_after};
use crate::support::cells_of_row;

#[track_caller]
fn assert_near(shown: Option<f64>, exact: Option<f64>, context: &str) {
    let is_near = (shown.zip(exact)).map_or(shown == exact, |(shown, exact)| {
        (shown - exact).abs() < 0.0501
    });
    assert!(is_near, "{shown:?} is not {exact:?}; {context}");
}

impl Term {
    /// `in_api` is the student's row of the gradebook, whose marks have been checked.
    pub fn assert_totals_agree(&mut self, at: usize, in_api: &Value, context: &str) {
        let mark = |lab: usize| Mark {
            standing: self.labs[lab].expected(at, self.now).standing,
            share: in_api["marks"][lab]["score"].as_f64().unwrap_or(0.0) / self.labs[lab].out_of(),
            weight: self.weights[lab],
        };
        let mut marks = [0, 1].map(mark);
        let context = format!(
            "{context}; student {at} with {marks:?}, less {}",
            self.drop_lowest
        );
        let is_pending = marks
            .iter()
            .any(|mark| mark.standing == "pending" && mark.weight > 0.0);
        let whole = total(
            &marks,
            &["final", "missing", "not_yet_due"],
            self.drop_lowest,
        );
        assert_near(
            in_api["total_percent"].as_f64(),
            whole.filter(|_| !is_pending),
            &context,
        );
        let so_far = |marks: &[Mark]| total(marks, &["final", "missing"], self.drop_lowest);
        assert_near(in_api["total_so_far"].as_f64(), so_far(&marks), &context);

        // Their own total must tell nothing of a mark that is withheld.
        for (mark, lab) in marks.iter_mut().zip(&self.labs) {
            if lab.is_withheld && mark.standing == "final" {
                mark.standing = "withheld";
            }
        }
        let seen = so_far(&marks);
        let page = self.students[at].client.get("/courses/1").text();
        let shown = text_after(&page, "<strong class=\"score\">", "%</strong>");
        assert_near(shown.map(|shown| shown.parse().unwrap()), seen, &context);
    }

    /// `listed` are the gradebook's students, whose marks have been checked.
    pub fn assert_class_figures_agree(&mut self, listed: &[Value], context: &str) {
        let (dashboard, present) = (self.staff.get("/courses/1").text(), self.present());
        for (at, lab) in self.labs.iter().enumerate() {
            let mut marks: Vec<f64> = listed
                .iter()
                .filter_map(|row| row["marks"][at]["score"].as_f64())
                .collect();
            marks.sort_by(f64::total_cmp);
            let middle = |place: usize| marks.get(place / 2).copied();
            let median = middle(marks.len()).zip(middle(marks.len().saturating_sub(1)));
            let mean = median.map(|_| marks.iter().sum::<f64>() / marks.len() as f64);
            let figures = json(
                &self
                    .staff
                    .get(&format!("/api/v1/assignments/{}/statistics", at + 1)),
            );
            assert_near(figures["mean"].as_f64(), mean, context);
            assert_near(
                figures["median"].as_f64(),
                median.map(|(a, b)| (a + b) / 2.0),
                context,
            );

            let count = |is_such: &dyn Fn(usize) -> bool| {
                present
                    .iter()
                    .filter(|&&at| is_such(at))
                    .count()
                    .to_string()
            };
            let expected = [
                count(&|student| lab.latest_work(student).is_some()),
                count(&|student| lab.expected(student, self.now).standing == "missing"),
                count(&|student| lab.is_held(student)),
                count(&|student| lab.is_to_mark(student)),
            ];
            let cells = cells_of_row(
                dashboard.split_once("id=\"labs\"").unwrap().1,
                &format!("/assignments/{}/marks\"", at + 1),
            );
            assert_eq!(cells[2..6], expected, "{context}; {lab:#?}");
            assert_near(
                cells[6].split(' ').next().unwrap().parse().ok(),
                mean,
                context,
            );
        }
    }
}
