use upright_grader::assess::grade::{self, Other, Refusal, Verdict};
use upright_grader::signal::log::{LogError, MAX_BYTES};

use crate::class::{Class, edit_rows};

const LAB: &str = "suspended-dual-pid";

#[test]
fn the_reference_design_is_verified_with_high_marks_on_honest_kits() {
    let class = Class::builtin(LAB, 12);
    for student in 0..12 {
        let report = class
            .grade(student, class.log(student, student as u64))
            .unwrap();
        assert_eq!(
            (report.verdict, &report.matches),
            (Verdict::Verified, &None),
            "{:?}",
            report.checks
        );
        assert!(
            report.score >= 0.9 * report.max_score,
            "{:?}",
            report.criteria
        );
        assert!(report.is_virtual && report.notes.is_empty());
    }
}

#[test]
fn poor_gains_are_verified_with_a_low_mark_and_advice() {
    let class = Class::builtin(LAB, 1);
    let report = class
        .grade(0, class.log_with(0, &[20.0, 1.0, 2.0, 0.5, 0.05, 0.1], 1))
        .unwrap();
    assert_eq!(report.verdict, Verdict::Verified);
    assert!(report.score < 0.5 * report.max_score, "{}", report.score);
    assert!(
        report
            .criteria
            .iter()
            .any(|c| c.points == 0.0 && c.advice.contains("gains up"))
    );
}

#[test]
fn a_copied_log_is_a_mismatch_that_names_its_source_and_keeps_its_mark() {
    let class = Class::builtin(LAB, 30);
    let report = class.grade(4, class.log(17, 1)).unwrap();
    assert_eq!(
        (report.verdict, report.matches.as_deref()),
        (Verdict::Mismatch, Some("student-17"))
    );
    assert!(report.score > 0.0);
}

#[test]
fn an_edited_row_is_never_verified_and_never_a_mismatch() {
    let class = Class::builtin(LAB, 2);
    let log = class.log(0, 2);
    for column in [2, 3, 5] {
        let edited = edit_rows(&log, |cycle, row| {
            if cycle == 5100 {
                row[column] = "77".into();
            }
            true
        });
        assert_eq!(
            class.grade(0, edited).unwrap().verdict,
            Verdict::Inconclusive
        );
    }
}

#[test]
fn replay_resumes_after_lost_rows() {
    let class = Class::builtin(LAB, 2);
    let lossy = edit_rows(&class.log(0, 3), |cycle, _| cycle % 1700 >= 5);
    let report = class.grade(0, lossy).unwrap();
    assert_eq!(report.verdict, Verdict::Verified, "{:?}", report.checks);
    assert!(report.notes[0].starts_with("45 of 15000 rows were lost"));
}

#[test]
fn the_last_complete_run_in_a_file_is_graded() {
    let class = Class::builtin(LAB, 1);
    let (poor, good) = (
        class.log_with(0, &[20.0, 1.0, 2.0, 0.5, 0.0, 0.1], 1),
        class.log(0, 2),
    );
    let report = class
        .grade(0, format!("{poor}{good}{}", &poor[..90_000]))
        .unwrap();
    assert_eq!(
        (report.verdict, &report.gains),
        (Verdict::Verified, &class.variants[0].reference_gains)
    );
    assert!(report.notes[0].contains("3 runs"));
}

#[test]
fn files_that_are_no_attempt_are_refused_with_their_cause() {
    let class = Class::builtin(LAB, 2);
    let refusal = |log: &[u8]| class.grade(0, log).unwrap_err();
    let log = class.log(0, 1);
    assert_eq!(refusal(b" \r\n"), LogError::Empty.into());
    assert_eq!(refusal(&class.image(0)), LogError::NotALog.into());
    assert_eq!(refusal(&vec![0; MAX_BYTES + 1]), LogError::TooLarge.into());
    assert_eq!(
        refusal(log.replace('#', "").as_bytes()),
        LogError::NotOurs.into()
    );
    assert_eq!(
        refusal(log.replace("log=2", "log=3").as_bytes()),
        LogError::TooNew.into()
    );

    let other_lab = Class::builtin("inverted-lqr", 1).log(0, 1);
    assert_eq!(
        refusal(other_lab.as_bytes()),
        Refusal::OtherLab("inverted-lqr".into())
    );
    assert!(
        refusal(&log.as_bytes()[..log.len() / 2])
            .to_string()
            .contains("Keep logging")
    );
    let unstable = class.log_with(0, &[200.0, 20.0, 40.0, -10.0, -3.0, -8.0], 1);
    assert!(
        refusal(unstable.as_bytes())
            .to_string()
            .contains("travel limit")
    );
}

#[test]
fn a_students_own_image_from_elsewhere_is_a_mistake_not_a_mismatch() {
    let class = Class::builtin(LAB, 2);
    let log = class.log(1, 1);
    let submission = class.submission(0, log.as_bytes());
    let own = Other {
        same_student: true,
        ..class.others(0).remove(0)
    };
    for others in [vec![own], vec![]] {
        assert_eq!(
            grade::grade(&submission, &others).unwrap_err(),
            Refusal::OtherImage
        );
    }
}

#[test]
fn an_assignment_may_refuse_the_virtual_kit() {
    let mut class = Class::builtin(LAB, 1);
    class.assignment = class.assignment.with_accept_virtual(false);
    let log = class.log(0, 1);
    assert_eq!(class.grade(0, &log).unwrap_err(), Refusal::Virtual);
    let disguised = class
        .grade(0, log.replace("kit=virtual", "kit=physical"))
        .unwrap();
    assert_eq!(disguised.verdict, Verdict::Inconclusive);
}

#[test]
fn the_manuals_baud_rate_works_end_to_end() {
    let class = Class::edited(LAB, "[experiment]", "[experiment]\nbaud = 115200", 1);
    let log = class.log(0, 1);
    assert!(log.contains("\r\n0.005\t5\t"));
    let report = class.grade(0, log).unwrap();
    assert!(report.verdict == Verdict::Verified && report.score >= 0.9 * report.max_score);
}
