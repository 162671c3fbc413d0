//! Answers in words: students hand them in, and staff mark them.

use rand::RngExt;

use super::model::{People, WORD_POINTS, Words};
use super::{Done, Term};

pub const QUESTION: &str =
    "[[questions]]\nid = \"why\"\nkind = \"text\"\nprompt = \"Why?\"\npoints = 5\n";

impl Term {
    pub fn write_words(&mut self, at: usize) -> Done {
        let student = self.one_of(self.present())?;
        let body = format!("Because of step {}.", self.step);
        let reply = self.students[student].client.post_multipart(
            &format!("/assignments/{}/submissions", at + 1),
            &[("answer.why", &body), ("words", "true")],
            None,
        );
        let (mut authors, lab) = (self.team(at, student), &mut self.labs[at]);
        if !lab.is_open(student, self.now) {
            reply.assert_says(422, "closed at");
            return Some(("barred words", People::new()));
        }
        assert!(reply.status < 400, "{}", reply.text());
        authors.retain(|&member| lab.is_open(member, self.now));
        lab.words.push(Words {
            batch: self.sql.text(&format!(
                "SELECT batch FROM short_answers WHERE body = '{body}' LIMIT 1"
            )),
            authors: authors.clone(),
            arrived: self.now,
            points: None,
        });
        Some(("words", authors))
    }

    /// One of those that the marking page lists: the latest of someone who is still in the course.
    pub fn mark_words(&mut self) -> Done {
        let mut listed = Vec::new();
        for (at, lab) in self.labs.iter().enumerate() {
            let latest = |student| {
                lab.words
                    .iter()
                    .rposition(|words| words.authors.contains(&student))
            };
            listed.extend(
                self.present()
                    .into_iter()
                    .filter_map(latest)
                    .map(|index| (at, index)),
            );
        }
        let (at, index) = self.one_of(listed)?;
        let (path, batch) = (
            format!("/assignments/{}/short-answers", at + 1),
            self.labs[at].words[index].batch.clone(),
        );
        let page = self
            .assistant
            .get(&format!("{path}?question=why&all=true"))
            .text();
        let seen = page
            .split_once(&format!("name=\"seen.{batch}\" value=\""))
            .unwrap()
            .1;
        let points = f64::from(self.rng.random_range(0..=10)) / 2.0;
        self.save(
            &path,
            &[
                ("question", "why"),
                ("out_of", &WORD_POINTS.to_string()),
                (&format!("seen.{batch}"), seen.split('"').next()?),
                (&format!("points.{batch}"), &points.to_string()),
            ],
        );
        let words = &mut self.labs[at].words[index];
        words.points = Some(points);
        Some(("mark for words", words.authors.clone()))
    }
}
