//! The log reader, on logs as terminals and spreadsheets leave them.

mod damage;
mod foreign;
mod forms;
mod limits;
mod recordings;
mod terminals;

use std::sync::LazyLock;

use upright_grader::assess::grade::Report;

use crate::class::Class;

/// An inverted lab, so that the cycle at which control began differs from run to run.
static CLASS: LazyLock<Class> = LazyLock::new(|| Class::builtin("inverted-lqr", 2));
static LOG: LazyLock<String> = LazyLock::new(|| CLASS.log(0, 1));
static CLEAN: LazyLock<Report> = LazyLock::new(|| CLASS.grade(0, &*LOG).unwrap());

/// Asserts that a capture gives the clean log's mark, verdict and fit, and returns its notes.
#[track_caller]
fn assert_as_clean(capture: impl AsRef<[u8]>, what: &str) -> String {
    let report = (CLASS.grade(0, capture)).unwrap_or_else(|error| panic!("{what}: {error}"));
    let essence = |r: &Report| (r.score, r.verdict, r.gains.clone(), r.kit);
    assert_eq!(
        essence(&report),
        essence(&CLEAN),
        "{what}: {:?}",
        report.notes
    );
    report.notes.join(" ")
}

fn each_line(log: &str, edit: impl Fn(&str) -> String) -> String {
    log.lines().map(|line| edit(line) + "\r\n").collect()
}
