//! Damaged, repeated and stray lines, and files with several runs.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use upright_core::record::Header;
use upright_core::record::Kind;
use upright_grader::assess::grade::Verdict;
use upright_grader::signal::log;

use super::{CLASS, CLEAN, LOG, assert_as_clean, each_line};
use crate::class::Class;

fn lines_with(log: &str, words: &str) -> Vec<usize> {
    let found = log.lines().enumerate().filter(|(_, l)| l.contains(words));
    found.map(|(at, _)| at).collect()
}

fn edited(log: &str, edit: impl FnOnce(&mut Vec<String>)) -> String {
    let mut lines = log.lines().map(String::from).collect();
    edit(&mut lines);
    lines.join("\r\n") + "\r\n"
}

#[test]
fn one_copy_of_the_header_or_a_closing_line_may_be_lost_or_garbled() {
    // Another student's runs lie on both sides, so a wrong pairing would be a mismatch.
    let other = CLASS.log(1, 2);
    let among_others = |own: String| format!("{other}{own}{}", &other[..60_000]);
    let headers = lines_with(&LOG, "# upright");
    for at in [
        &headers[..],
        &lines_with(&LOG, " end="),
        &lines_with(&LOG, "# stop"),
    ]
    .concat()
    {
        let lost = edited(&LOG, |lines| drop(lines.remove(at)));
        assert!(assert_as_clean(among_others(lost), "lost").contains("3 runs. Run 2"));
        let twice = edited(&LOG, |lines| lines.insert(at, lines[at].clone()));
        assert_as_clean(among_others(twice), "repeated");
    }
    for (from, to) in [
        ("log=1", "log=7"),
        ("lab=i", "lab=j"),
        ("kind=graded", "kind=preset"),
        ("kind=g", "kind=x"),
        ("gains=", "gains=1"),
    ] {
        for &at in &headers {
            let garbled = edited(&LOG, |lines| lines[at] = lines[at].replace(from, to));
            assert_as_clean(among_others(garbled), to);
        }
    }
}

#[test]
fn a_repeated_or_stray_line_neither_splits_a_run_nor_joins_it() {
    let other = CLASS.log(1, 2);
    let first = |log: &str, words| log.lines().find(|l| l.contains(words)).unwrap().to_owned();
    let strays = [
        first(&other, "# upright"),
        first(&other, " control="),
        first(&other, " end="),
        first(&other, "# stop"),
        first(&LOG, "# upright"),
        first(&LOG, "0.000\t"),
        first(&LOG, "20.000\t"),
        "1600.000\t4\t0\t0\t0\t0\t400000\t0\t0".into(),
    ];
    let headers = lines_with(&LOG, "# upright");
    let (opening, closing) = (headers[0], headers[1]);
    for stray in strays {
        for at in [0, 1, 2, 3, 9000]
            .map(|n| opening + n)
            .into_iter()
            .chain(closing - 2..closing + 2)
        {
            let capture = edited(&LOG, |lines| lines.insert(at, stray.clone()));
            let notes = assert_as_clean(capture, &format!("{stray} at {at}"));
            assert!(!notes.contains("runs"), "{stray} at {at}: {notes}");
        }
    }
    let block = edited(&LOG, |l| drop(l.splice(5000..5000, l[4400..5000].to_vec())));
    assert!(assert_as_clean(block, "block").contains("twice"));
}

#[test]
fn a_garbled_checkpoint_is_outvoted() {
    let control = lines_with(&LOG, " control=");
    for at in [
        control[0],
        control[control.len() / 2],
        control[control.len() - 1],
    ] {
        for key in ["to=", "from=", "control="] {
            let longer = format!("{key}9");
            let garbled = edited(&LOG, |lines| lines[at] = lines[at].replace(key, &longer));
            assert_as_clean(garbled, key);
        }
        let flipped = edited(&LOG, |lines| {
            lines[at] = lines[at].replace("f800000", "f900000")
        });
        assert_ne!(flipped, *LOG);
        assert_as_clean(flipped, "direction");
    }
}

#[test]
fn a_garbled_row_is_dropped_not_guessed() {
    let rows = log::inspect(LOG.as_bytes()).unwrap().rows();
    let at = lines_with(&LOG, "20.000\t")[0];
    for (from, to) in [
        ("\t5000\t", "\t5001\t"),
        ("\t4\t", "\t4\t1\0"),
        ("\t4\t", "\t4"),
    ] {
        let garbled = edited(&LOG, |lines| lines[at] = lines[at].replacen(from, to, 1));
        assert_eq!(log::inspect(garbled.as_bytes()).unwrap().rows(), rows - 1);
        assert_eq!(CLASS.grade(0, garbled).unwrap().verdict, Verdict::Verified);
    }
}

#[test]
fn a_later_preset_stopped_or_fallen_run_does_not_hide_the_graded_one() {
    let later = CLASS.log(0, 2);
    let preset = each_line(&later, |line| match Header::parse(line) {
        Some((header, _)) => Header {
            kind: Kind::Preset,
            ..header
        }
        .to_string(),
        None => line.into(),
    });
    let fallen = CLASS.log_with(0, &[0.0; 4], 3);
    let stopped = later.replace("=complete", "=button");
    let notes = assert_as_clean(format!("{}{preset}{fallen}{stopped}", *LOG), "later runs");
    assert!(notes.contains("4 runs. Run 1"), "{notes}");

    let other_lab = Class::builtin("suspended-lqr", 1).log(0, 1);
    let both = format!("{}{other_lab}", *LOG);
    let wanted = log::read_for(both.as_bytes(), &CLASS.assignment).unwrap();
    assert!(log::Capture::from(wanted).notes()[0].contains("Run 1"));
}

#[test]
fn a_run_that_lost_control_is_preferred_to_one_that_was_cut() {
    let class = Class::builtin("inverted-pid", 1);
    let (whole, cut) = (class.log(0, 1), class.log(0, 2));
    assert!(!whole.contains("end=complete"));
    let report = class
        .grade(0, format!("{whole}{}", &cut[..cut.len() - 5000]))
        .unwrap();
    assert!(report.notes[0].contains("Run 1"));
    assert_eq!(report.score, class.grade(0, whole).unwrap().score);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 150, max_shrink_iters: 50, failure_persistence: None, ..Default::default() })]

    #[test]
    fn random_damage_never_panics_or_gives_a_mismatch(
        faults in prop::collection::vec((0..6_u8, any::<prop::sample::Index>(), any::<bool>(), any::<u8>(), 1..400_usize), 1..25),
    ) {
        let mut bytes = LOG.clone().into_bytes();
        for (kind, place, near_remark, byte, length) in faults {
            let mut at = place.index(bytes.len());
            if near_remark {
                let remarks: Vec<usize> = (0..bytes.len()).filter(|&i| bytes[i] == b'#').collect();
                at = (remarks[place.index(remarks.len())] + length / 2).min(bytes.len() - 1);
            }
            let span = at..bytes.len().min(at + length);
            match kind {
                0 => bytes[at] = byte,
                1 => bytes[at] = b'0' + byte % 10,
                2 => bytes.insert(at, b'0' + byte % 10),
                3 => drop(bytes.remove(at)),
                4 => drop(bytes.drain(span)),
                _ => drop(bytes.splice(at..at, bytes[span].to_vec())),
            }
        }
        if let Ok(report) = CLASS.grade(0, &bytes) {
            prop_assert_ne!(report.verdict, Verdict::Mismatch, "{:?}", report.checks);
            prop_assert!(!report.notes.iter().any(|note| note.contains("runs")), "{:?}", report.notes);
            prop_assert!(report.verdict != Verdict::Verified || report.gains == CLEAN.gains);
        }
    }
}
