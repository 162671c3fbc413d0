//! Random terms, played against the real site and against a small model of the rules.
//!
//! `UPRIGHT_TERMS=50 cargo test --test server term` plays more of them.

mod deadlines;
mod model;
mod staff;
mod students;
mod summaries;
mod views;
mod words;

use std::collections::{BTreeMap, BTreeSet};

use chrono::{DateTime, Utc};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use crate::support::{Client, NEW_ASSIGNMENT, PASSWORD, Site, Sql, wait_until};
use model::{File, Lab, People};

/// Between them, these terms have every kind of step.
const SEEDS: [u64; 2] = [2, 7];
const STEPS: usize = 100;
/// One step in this many is for many students at once.
const FOR_MANY_EVERY: usize = 4;
const SECTIONS: [&str; 2] = ["A", "B"];
/// The first two never move or leave, so that each group keeps its firmware.
const ROSTER: [(&str, &str); 6] = [
    ("student-01", "Red"),
    ("student-02", "Blue"),
    ("mark", "Red"),
    ("max", "Blue"),
    ("student-05", "Red"),
    ("student-06", "Blue"),
];
const FIRST_TO_MOVE: usize = 2;

struct Student {
    login: &'static str,
    id: String,
    group: &'static str,
    is_dropped: bool,
    is_erased: bool,
    client: Client,
    /// What they have made or been given, for each lab.
    files: [Vec<File>; 2],
}

/// Fields drop in order: the connection goes before the site.
struct Term {
    sql: Sql,
    site: Site,
    staff: Client,
    assistant: Client,
    tas_extend: bool,
    weights: [f64; 2],
    drop_lowest: usize,
    rng: StdRng,
    began: DateTime<Utc>,
    now: i64,
    /// Counts the steps, to order uploads and decisions.
    step: usize,
    students: Vec<Student>,
    /// An individual lab and a group lab.
    labs: [Lab; 2],
    logs: BTreeMap<u64, Vec<u8>>,
}

/// What a step did, and whose stored work it may have changed.
type Done = Option<(&'static str, People)>;

impl Term {
    fn begin(seed: u64) -> Self {
        let site = Site::serve(&[]);
        let (mut staff, mut sql) = (site.sign_in("instructor", PASSWORD), site.sql());
        staff.make_token();
        staff.post("/courses", &[("title", "Control"), ("term", "Autumn")]);
        // Each group has members in both sections.
        let placed: Vec<_> = (0..ROSTER.len()).map(|at| SECTIONS[at / 3]).collect();
        let rows = ROSTER.iter().zip(&placed);
        let rows: String = rows
            .map(|((login, group), section)| format!("{login},{group},{section}\n"))
            .collect();
        staff.upload(
            "/courses/1/roster",
            format!("login,group,section\n{rows}").as_bytes(),
        );
        for id in 1..=2 {
            staff.post("/courses/1/assignments", &NEW_ASSIGNMENT);
            sql.run("UPDATE assignments SET spec_toml = replace(spec_toml, '[profile]', E'[profile]\\nper = \"group\"') WHERE id = 2");
            sql.run(&format!(
                "UPDATE assignments SET spec_toml = spec_toml || '{}' WHERE id = {id}",
                words::QUESTION
            ));
            staff.post(
                &format!("/assignments/{id}/rubric"),
                &[("rubric", "Plots: 10")],
            );
            assert_eq!(
                staff
                    .post(&format!("/assignments/{id}/publish"), &[])
                    .status,
                303
            );
        }
        let enrol = |(login, group)| {
            let mut client = site.activate(&mut staff, login);
            client.make_token();
            let id = sql.text(&format!("SELECT id FROM users WHERE login = '{login}'"));
            Student {
                login,
                id,
                group,
                is_dropped: false,
                is_erased: false,
                client,
                files: Default::default(),
            }
        };
        let students = ROSTER.map(enrol).into();
        staff.post(
            "/courses/1/people",
            &[("login", "assistant"), ("role", "ta")],
        );
        let assistant = site.activate(&mut staff, "assistant");
        views::set_up_other_course(&site, &mut staff);
        let labs = [false, true].map(|is_per_group| Lab {
            is_per_group,
            run_points: 100.0,
            placed: placed.clone(),
            ..Lab::default()
        });
        Self {
            sql,
            site,
            staff,
            assistant,
            tas_extend: false,
            weights: [1.0; 2],
            drop_lowest: 0,
            began: Utc::now(),
            rng: StdRng::seed_from_u64(seed),
            now: 0,
            step: 0,
            students,
            labs,
            logs: BTreeMap::new(),
        }
    }

    fn present(&self) -> People {
        let places = 0..self.students.len();
        places
            .filter(|&at| !self.students[at].is_dropped && !self.students[at].is_erased)
            .collect()
    }

    fn team(&self, lab: usize, student: usize) -> People {
        let is_mate = |&other: &usize| {
            other == student
                || (self.labs[lab].is_per_group
                    && self.students[other].group == self.students[student].group)
        };
        self.present().into_iter().filter(is_mate).collect()
    }

    fn one_of<T: Clone>(&mut self, choices: impl IntoIterator<Item = T>) -> Option<T> {
        Vec::from_iter(choices).choose(&mut self.rng).cloned()
    }

    fn wait_for_grading(&mut self) {
        wait_until("every log is graded", || {
            self.sql.text("SELECT count(*) FROM jobs") == "0"
        });
    }

    /// `None` if the step that was drawn has nothing to act on.
    fn take_step(&mut self) -> Done {
        let (lab, student) = (self.rng.random_range(0..2), self.one_of(self.present())?);
        match self.rng.random_range(0..100) {
            0..17 => self.run_and_hand_in(lab, student),
            17..25 => self.hand_in_again(lab, student),
            25..33 => self.bring_back(lab, false),
            33..38 => self.bring_back(lab, true),
            38..40 => self.copy(student),
            40..47 => self.write_report(lab, student),
            47..55 => self.mark_report(lab),
            55..62 => self.rule(lab),
            62..68 => self.set_policy(lab),
            68..71 => self.extend(lab, student),
            71..74 => self.set_override(lab, student),
            74..80 => self.edit_points(lab),
            80..82 => self.regrade(lab),
            82..85 => self.drop_or_restore(),
            85..90 => self.regroup(student),
            90..96 => self.fail_or_retry(lab),
            96..98 => self.let_a_day_pass(),
            _ => self.erase(student),
        }
    }
}

/// Returns the kinds of step that it took.
fn play(seed: u64) -> BTreeSet<&'static str> {
    let (mut term, mut kinds) = (Term::begin(seed), BTreeSet::new());
    let other_course = term.other_course();
    for lab in 0..2 {
        term.set_policy(lab);
    }
    while term.step < STEPS {
        let before = term.stored_work();
        let done = match term.step % FOR_MANY_EVERY {
            0 => term.take_step_for_many(term.step / FOR_MANY_EVERY),
            2 if term.step % 12 == 2 => term.write_words(term.step / 12 % 2),
            2 if term.step % 12 == 10 => term.mark_words(),
            // Chance alone seldom gets to this.
            3 if term.step > 80 && term.step % 8 == 3 => term.reopen_for_a_ruled_run(),
            _ => None,
        };
        let Some((kind, touched)) = done.or_else(|| term.take_step()) else {
            continue;
        };
        let context = format!("seed {seed}, step {}: {kind} for {touched:?}", term.step);
        println!("{context}");
        term.step += 1;
        kinds.insert(kind);
        term.assert_views_agree(&context);
        for (at, (before, after)) in before.iter().zip(term.stored_work()).enumerate() {
            assert!(
                touched.contains(&at) || *before == after,
                "{context}: the work of {at} went from {before} to {after}"
            );
        }
        assert_eq!(term.other_course(), other_course, "{context}");
    }
    kinds
}

#[test]
fn every_view_of_a_random_term_agrees_with_the_model_after_each_step() {
    let more = std::env::var("UPRIGHT_TERMS").map_or(0, |count| count.parse().unwrap());
    let seeds: Vec<u64> = SEEDS.into_iter().chain(10..10 + more).collect();
    let kinds: BTreeSet<_> = seeds.into_par_iter().flat_map(play).collect();
    for kind in [
        "upload",
        "upload of a ruled run",
        "return to earlier work",
        "report",
        "report mark",
        "ruling",
        "policy",
        "extension",
        "override",
        "edit under marks",
        "regrade",
        "drop",
        "regroup",
        "retry past the limit",
        "day",
        "erasure",
        "section times",
        "move under work",
        "extensions",
        "extensions by an assistant",
        "excusals",
        "weights",
        "words",
        "mark for words",
    ] {
        assert!(
            kinds.contains(kind),
            "no term had a step of the kind {kind}"
        );
    }
}
