//! What terminals and loggers do to whole lines: prefixes, wrapping, cursor moves and printed escapes.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use upright_grader::signal::log::{self, LogError};

use super::forms::utf16;
use super::{CLASS, CLEAN, LOG, assert_as_clean, each_line};

/// The first seconds of the run, which read quickly.
fn opening() -> String {
    LOG.lines()
        .take(900)
        .map(|line| format!("{line}\r\n"))
        .collect()
}

#[track_caller]
fn assert_same_run(capture: &str, clean: &str) {
    let [read, clean] = [capture, clean].map(|text| log::read(text.as_bytes()));
    let read = read.unwrap_or_else(|error| panic!("{error}\n{}", &capture[3000..3600]));
    assert!(
        read.says_the_same_as(&clean.unwrap()),
        "{}",
        &capture[3000..3600]
    );
}

/// As a window of this width shows it, with tabs expanded and no spaces at the ends of lines.
fn wrapped(log: &str, width: usize) -> String {
    let shown = |line: &str| {
        let mut text = String::new();
        for c in line.chars() {
            match c {
                '\t' => text += &" ".repeat(8 - text.len() % 8),
                c => text.push(c),
            }
        }
        let pieces = text
            .as_bytes()
            .chunks(width)
            .map(|piece| str::from_utf8(piece).unwrap().trim_end());
        pieces.collect::<Vec<_>>().join("\r\n")
    };
    each_line(log, shown)
}

fn numbered(log: &str, prefix: impl Fn(usize) -> String) -> String {
    let lines = log.lines().enumerate();
    lines
        .map(|(at, line)| format!("{}{line}\n", prefix(at)))
        .collect()
}

fn printed(bytes: &[u8]) -> String {
    format!("b'{}'\n", bytes.escape_ascii())
}

#[test]
fn a_prefix_of_any_shape_keeps_the_mark() {
    let prefixes: [fn(usize) -> String; 7] = [
        |at| format!("déc. 21 07:{:02}:{:02} ", at / 3600, at / 60 % 60),
        |at| format!("{}.{:06} ", 1_797_000_000 + at / 250, at % 250 * 4000),
        |at| format!("{at}:"),
        |at| at.to_string(),
        |at| format!("#{at} COM3 → "),
        |at| format!("2026-12-21 07:25:43,{:03} INFO kit.serial: RX<", at % 1000),
        |at| format!("07:25:43:{:03}:", at % 1000),
    ];
    for prefix in prefixes {
        assert_as_clean(numbered(&LOG, prefix), &prefix(1));
    }
}

#[test]
fn wrapped_lines_are_joined_whether_their_prefix_came_before_or_after() {
    assert!(assert_as_clean(wrapped(&LOG, 120), "120").contains("Joined"));
    let (log, stamp) = (opening(), |at| format!("Dec 21 07:25:{:02} ", at % 60));
    for width in 36..=140 {
        assert_same_run(&wrapped(&log, width), &log);
        assert_same_run(&numbered(&wrapped(&log, width), stamp), &log);
        assert_same_run(&wrapped(&numbered(&log, stamp), width + 16), &log);
    }
}

#[test]
fn a_number_before_each_piece_is_never_taken_into_a_row_or_a_checkpoint() {
    let log = opening();
    let prefixes: [fn(usize) -> String; 3] = [
        |at| format!("{} ", at + 1),
        |at| format!("{}.{:03} ", at / 250, at % 250 * 4),
        |at| format!("{}.{:06}\t", 1_797_000_000 + at / 250, at % 250 * 4000),
    ];
    for prefix in prefixes {
        for width in (40..=220).step_by(3) {
            assert_same_run(&numbered(&wrapped(&log, width), prefix), &log);
        }
    }
}

#[test]
fn a_program_that_prints_each_piece_that_it_reads_keeps_the_mark() {
    let in_pieces = |size: usize, between: &str| {
        let pieces = LOG.as_bytes().chunks(size);
        pieces
            .map(String::from_utf8_lossy)
            .collect::<Vec<_>>()
            .join(between)
    };
    for size in [61, 64, 512] {
        assert_as_clean(in_pieces(size, "\n"), "bare");
        assert_as_clean(in_pieces(8 * size, "\n[10:00:16.384] "), "stamped");
        assert_as_clean(
            numbered(&in_pieces(size, "\n"), |at| format!("{at} ")),
            "numbered",
        );
    }
}

#[test]
fn a_line_end_in_place_of_a_digit_loses_its_row_and_makes_no_false_one() {
    let mut lines: Vec<String> = LOG.lines().map(str::to_owned).collect();
    let rows = lines
        .iter_mut()
        .filter(|line| line.matches('\t').count() == 8);
    for line in rows.skip(700).step_by(2000) {
        let end = line.match_indices('\t').nth(3).unwrap().0;
        line.replace_range(end - 1..end, "\n");
    }
    // A harmless break elsewhere says nothing for the others.
    lines[1700].insert(9, '\n');
    lines.remove(760);
    let report = CLASS.grade(0, lines.join("\r\n")).unwrap();
    assert_eq!((report.score, report.verdict), (CLEAN.score, CLEAN.verdict));
    assert!(report.notes.join(" ").contains("rows were lost"));
}

#[test]
fn a_lost_digit_in_a_wrapped_log_is_judged_as_in_any_other() {
    let mut lines: Vec<String> = LOG.lines().map(str::to_owned).collect();
    let line = (lines.iter_mut().skip(9000))
        .find(|line| {
            line.split('\t')
                .nth(3)
                .is_some_and(|steps| steps.len() == 3)
        })
        .unwrap();
    line.remove(line.match_indices('\t').nth(3).unwrap().0 - 1);
    let damaged = lines.join("\r\n");
    assert_same_run(&wrapped(&damaged, 60), &damaged);
}

#[test]
fn whatever_follows_each_line_or_stands_for_its_tabs_leaves_the_run() {
    let log = opening();
    for suffix in [
        "\t10:00:01.596",
        " [10:00:01.596]",
        ",1790000001.596",
        "\t399",
        " 1.596",
    ] {
        assert_same_run(&each_line(&log, |line| format!("{line}{suffix}")), &log);
    }
    let as_floats = each_line(&log, |line| {
        let numbers: Result<Vec<f64>, _> = line.split('\t').map(str::parse).collect();
        numbers.map_or(line.into(), |numbers| format!("{numbers:?}"))
    });
    let cast = log.as_bytes().chunks(300).map(|piece| {
        format!(
            "[1.5, \"o\", {}]\n",
            serde_json::json!(String::from_utf8_lossy(piece))
        )
    });
    for form in [
        as_floats,
        cast.collect(),
        log.replace('\t', "^I"),
        log.replace('\t', "#011"),
    ] {
        assert_same_run(&form, &log);
    }
}

#[test]
fn cursor_moves_are_read_as_spaces_and_line_ends() {
    let log = opening();
    for moved in [
        log.replace('\t', "\x1b[7C"),
        log.replace('\t', "\x1b[23;17H\0\0\0"),
        log.replace('\t', "\x1b[4X\x1b[9G")
            .replace("\r\n", "\x1b[K\x1b[12;1H"),
        log.replace("00000000", "0\x1b[7b"),
    ] {
        assert_same_run(&moved, &log);
    }
}

#[test]
fn lines_that_python_printed_as_bytes_are_unwrapped() {
    let by_line: String = LOG
        .split_inclusive('\n')
        .map(|line| printed(line.as_bytes()))
        .collect();
    assert!(assert_as_clean(utf16(&by_line, u16::to_le_bytes), "bytes").contains("Unwrapped"));
    let log = opening();
    let stripped: String = log
        .lines()
        .map(|line| format!("got {}", printed(line.as_bytes())))
        .collect();
    let as_json = each_line(&log, |line| {
        serde_json::json!({"at": 1.5, "line": line}).to_string()
    });
    let as_list = format!(
        "[{}]",
        by_line.lines().take(900).collect::<Vec<_>>().join(", ")
    );
    for form in [stripped, as_json, as_list] {
        assert_same_run(&form, &log);
    }
    for size in [1, 7, 64, 4096] {
        let chunks: String = log
            .as_bytes()
            .chunks(size)
            .map(|chunk| printed(chunk) + "b''\n")
            .collect();
        assert_same_run(&chunks, &log);
    }
}

#[test]
fn a_log_that_cannot_be_read_names_its_cause() {
    let log = opening();
    let without = |words: &str| {
        each_line(&log, |line| {
            if line.contains(words) { "" } else { line }.into()
        })
    };
    let cut = |width: usize| each_line(&log, |line| line.chars().take(width).collect());
    let noise: Vec<u8> = (0..4000_u32)
        .map(|at| (at * at % 127) as u8 | 0x80)
        .collect();
    for (file, cause) in [
        (
            log[..log.find("# upright").unwrap()].into(),
            LogError::NoRun,
        ),
        (log[..log.find("0.000\t").unwrap()].into(), LogError::NoRun),
        (log.replace('\t', "").into_bytes(), LogError::TabsRemoved),
        (cut(80).into(), LogError::LinesCut(80)),
        (cut(150).into(), LogError::LinesCut(150)),
        (without("# upright").into(), LogError::NoHeader),
        (without("\t").into(), LogError::NoRows),
        (noise, LogError::Garbled),
        (
            numbered(
                &log.as_bytes()
                    .chunks(16)
                    .map(|bytes| {
                        bytes
                            .iter()
                            .map(|byte| format!("{byte:02x} "))
                            .collect::<String>()
                            + "\n"
                    })
                    .collect::<String>(),
                |at| format!("{:06x}: ", 16 * at),
            )
            .into(),
            LogError::Hexadecimal,
        ),
        (b"\x89PNG\r\n\x1a\n".into(), LogError::Picture),
        (
            b"Notes on the rotor, the pendulum and the time\n".into(),
            LogError::NotALog,
        ),
        (
            b"login,name\nstudent-01,Student 01\n".into(),
            LogError::NotALog,
        ),
    ] {
        assert_eq!(log::read(&file).unwrap_err(), cause);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 150, ..Default::default() })]

    #[test]
    fn any_prefix_leaves_the_run_as_it_was(prefix in "[ -~\té→]{0,50}") {
        let log = opening();
        assert_same_run(&numbered(&log, |_| prefix.clone()), &log);
    }
}
