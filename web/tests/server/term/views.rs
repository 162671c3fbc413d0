//! Reads each student's mark from every place that shows one, and what is stored for everyone.

use serde_json::Value;

use super::Term;
use super::model::Expected;
use crate::support::{Client, NEW_ASSIGNMENT, Reply, Site, row_of};

/// A course that nothing in the term may change. Its text is full of the words that are logins.
pub fn set_up_other_course(site: &Site, staff: &mut Client) {
    staff.post("/courses", &[("title", "Mark and max"), ("term", "Autumn")]);
    staff.upload("/courses/2/roster", b"login,name\nstudent-90,Student 90\n");
    staff.post("/courses/2/assignments", &NEW_ASSIGNMENT);
    staff.post("/assignments/3/publish", &[]);
    let mut student = site.visitor();
    let link = crate::support::invitation_path(staff, 2, "student-90").unwrap();
    student.choose_password(&link, crate::support::PASSWORD);
    let log = student
        .post("/assignments/3/kit", &[("gains", "1,0,0.1,1,0,0.1")])
        .body;
    let result = student.upload("/assignments/3/submissions", &log);
    student.result(result.header("location"));
    let id = site
        .sql()
        .text("SELECT id FROM users WHERE login = 'student-90'");
    let fields = [("score", "9"), ("reason", "The max mark for this")];
    assert_eq!(
        staff
            .post(&format!("/assignments/3/students/{id}/override"), &fields)
            .status,
        303
    );
    assert_eq!(
        student
            .post("/assignments/3/request", &[("body", "Is my mark the max?")])
            .status,
        303
    );
    staff.post_multipart(
        "/courses/2/gradebook/import",
        &[],
        Some(b"Username,Mark,Max\nstudent-90,1,2\n"),
    );
}

pub fn json(reply: &Reply) -> Value {
    assert_eq!(reply.status, 200, "{}", reply.text());
    serde_json::from_slice(&reply.body).unwrap()
}

/// The text of the element that follows `opening` and ends at `closing`.
pub fn text_after(page: &str, opening: &str, closing: &str) -> Option<String> {
    let inner = page.split_once(opening)?.1.split_once(closing)?.0;
    let pieces = inner
        .split('<')
        .map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text));
    Some(pieces.collect::<String>().trim().to_owned())
}

/// A mark as pages show it.
fn on_page(standing: &str, score: Option<f64>, out_of: f64) -> Option<String> {
    match standing {
        "pending" => Some("Pending".into()),
        "excused" => Some("Excused".into()),
        _ => Some(format!("{} / {out_of}", score?)),
    }
}

impl Term {
    pub fn assert_views_agree(&mut self, context: &str) {
        let gradebook = json(&self.staff.get("/api/v1/courses/1/gradebook"));
        let (plain, canvas) = (
            self.staff.get("/courses/1/gradebook.csv"),
            self.staff
                .get("/courses/1/gradebook.csv?shape=canvas")
                .text(),
        );
        let sheets = [1, 2].map(|id| self.staff.get(&format!("/assignments/{id}/marks.csv")));
        let listed = gradebook["students"].as_array().unwrap();
        assert_eq!(listed.len(), self.present().len(), "{context}");
        for at in self.present() {
            let login = self.students[at].login;
            let in_api = listed
                .iter()
                .find(|student| student["login"] == login)
                .unwrap();
            let in_canvas: Vec<&str> = canvas
                .lines()
                .find(|line| line.starts_with(&format!("{login},")))
                .unwrap()
                .split(',')
                .collect();
            for (lab, sheet) in sheets.iter().enumerate() {
                let context = format!("{context}; {login} in {:#?}", self.labs[lab]);
                let (expected, out_of) = (
                    self.labs[lab].expected(at, self.now),
                    self.labs[lab].out_of(),
                );
                let mark = &in_api["marks"][lab];
                // The site may round a half either way. Every view must then show that same number.
                let score = mark["score"].as_f64();
                let is_near = score
                    .zip(expected.score)
                    .map_or(score == expected.score, |(shown, exact)| {
                        (shown - exact).abs() < 0.0501
                    });
                assert!(
                    is_near && score.is_none_or(|score| score <= out_of),
                    "{mark} is not {expected:?}; {context}"
                );
                assert_eq!(
                    (mark["standing"].as_str().unwrap(), &mark["attempts"]),
                    (expected.standing, &expected.attempts.into()),
                    "{context}"
                );

                let (cell, row) = (
                    score.map_or(String::new(), |score| score.to_string()),
                    row_of(sheet, login).unwrap(),
                );
                assert_eq!(
                    [
                        &*row["mark"],
                        &row["standing"],
                        &row["out_of"],
                        in_canvas[5 + lab]
                    ],
                    [&*cell, expected.standing, &out_of.to_string(), &cell],
                    "{context}"
                );
                self.assert_pages_agree(lab, at, &Expected { score, ..expected }, &context);
            }
            self.assert_totals_agree(at, in_api, context);
            let shown = in_api["total_percent"].as_f64();
            assert_eq!(
                row_of(&plain, login).unwrap()["total_percent"].parse().ok(),
                shown,
                "{context}"
            );
        }
        self.assert_class_figures_agree(listed, context);
    }

    fn assert_pages_agree(&mut self, lab: usize, at: usize, expected: &Expected, context: &str) {
        let (student, out_of) = (&mut self.students[at], self.labs[lab].out_of());
        let for_staff = self
            .staff
            .get(&format!("/assignments/{}/students/{}", lab + 1, student.id))
            .text();
        let shown = on_page(expected.standing, expected.score, out_of).unwrap_or("–".into());
        assert_eq!(
            text_after(&for_staff, "<strong class=\"score\">", "</strong>"),
            Some(shown),
            "{context}"
        );

        let (standing, score) = match (self.labs[lab].is_withheld, expected.standing) {
            (true, "pending" | "final") => ("withheld", None),
            _ => (expected.standing, expected.score),
        };
        let page = student
            .client
            .get(&format!("/assignments/{}", lab + 1))
            .text();
        assert_eq!(
            text_after(&page, "Your mark: <strong>", "</strong>"),
            on_page(standing, score, out_of),
            "{context}"
        );
        let used = text_after(&page, "Attempts used</th><td>", "</td>").unwrap();
        assert_eq!(
            used.split([' ', ',']).next(),
            Some(&*expected.attempts.to_string()),
            "{context}"
        );
        let own = &json(
            &student
                .client
                .get(&format!("/api/v1/assignments/{}", lab + 1)),
        )["assignment"]["mark"];
        assert_eq!(
            (own["standing"].as_str().unwrap(), own["score"].as_f64()),
            (standing, score),
            "{context}"
        );
    }

    /// For each student, their account and all the work that counts for them.
    pub fn stored_work(&mut self) -> Vec<String> {
        let dump = |id: &String| {
            format!(
                "SELECT concat_ws(' | ',
                    (SELECT u::text FROM users u WHERE id = {id}),
                    (SELECT array_agg((c, s.file_name, md5(s.log_zstd), s.received_at, s.state, s.score, s.decision_id, md5(s.report_json)) ORDER BY s.id)
                     FROM credits c JOIN submissions s ON s.id = c.submission_id WHERE c.user_id = {id}),
                    (SELECT array_agg((r.id, r.pdf, r.received_at, r.item_points, r.comment) ORDER BY r.id)
                     FROM report_authors a JOIN reports r ON r.id = a.report_id WHERE a.user_id = {id}),
                    (SELECT array_agg(m ORDER BY m) FROM report_marks m WHERE user_id = {id}),
                    (SELECT array_agg(w ORDER BY w.id) FROM short_answers w WHERE user_id = {id}),
                    (SELECT array_agg(o ORDER BY o) FROM overrides o WHERE user_id = {id}),
                    (SELECT array_agg(e ORDER BY e) FROM extensions e WHERE user_id = {id}))"
            )
        };
        self.students
            .iter()
            .map(|student| self.sql.text(&dump(&student.id)))
            .collect()
    }

    pub fn other_course(&mut self) -> Vec<String> {
        let tables = [
            "courses t WHERE id = 2",
            "assignments t WHERE course_id = 2",
            "enrolments t WHERE course_id = 2",
            "audit_log t WHERE course_id = 2",
            "lms_files t WHERE course_id = 2",
            "variants t WHERE assignment_id = 3",
            "overrides t WHERE assignment_id = 3",
            "regrade_messages t WHERE assignment_id = 3",
            "submissions t WHERE id = 1",
        ];
        // An empty table has no digest, and would fail here.
        tables
            .map(|rows| {
                self.sql.text(&format!(
                    "SELECT md5(string_agg(t::text, '' ORDER BY t::text)) FROM {rows}"
                ))
            })
            .into()
    }
}
