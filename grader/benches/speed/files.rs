//! Each reader of people's files, on a file of the usual size and on one ten times as large.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use upright_grader::base::table::marks::{Gradebook, Held, Maximum};
use upright_grader::base::table::{Choices, Edits, Field, People};
use upright_grader::class::roster::identity::{Directory, Keys, Match};
use upright_grader::class::roster::{Options, Roster};
use upright_grader::signal::log;

use crate::class::login;
use crate::{Fallible, Targets, best_of, output, peak_kib, short_and_long};

const STUDENTS: usize = 1000;
const MARK_COLUMNS: usize = 40;
const WINDOW_COLUMNS: usize = 80;
/// Tables that double when they are full can take up to twice their share.
const MOST_GROWTH: f64 = 15.0;

/// Reads a file, and returns how many students or rows it found.
type Reader = fn(&[u8]) -> Fallible<usize>;
/// From the number of students and a clean log.
type Writer = fn(usize, &str) -> String;

const KINDS: [(&str, Writer, Reader); 6] = [
    ("Roster", |size, _| gradebook(size, 0), read_roster),
    ("Gradebook", |size, _| gradebook(size, MARK_COLUMNS), fill),
    ("Recording", |_, log| recording(log), inspect),
    ("Stamped capture", |_, log| stamped(log), read_log),
    ("Wrapped capture", |_, log| wrapped(log), read_log),
    ("Printed capture", |_, log| printed(log), read_log),
];

fn gradebook(students: usize, columns: usize) -> String {
    let marks = |cell: &dyn Fn(usize) -> String| (0..columns).map(cell).collect::<String>();
    let mut text = format!(
        "Student,ID,SIS User ID,SIS Login ID,Email,Section,Team{}\nPoints Possible,,,,,,{}\n",
        marks(&|lab| format!(",Lab {lab} ({})", 500 + lab)),
        marks(&|_| ",20.00".into())
    );
    for n in 0..students {
        let (login, marks) = (login(n), marks(&|lab| format!(",{}.25", (n + lab) % 20)));
        text += &format!(
            "\"{n}, Student\",7{n:05},00{n:07},{login},{login}@example.edu,A,Team {}{marks}\n",
            n / 3
        );
    }
    text
}

fn recording(log: &str) -> String {
    let rows = log.lines().map(|line| line.split('\t').collect::<Vec<_>>());
    let rows = rows.filter(|cells| cells.len() == 9);
    let rows = rows.map(|cells| format!("{};{};{}\n", cells[0], cells[3], cells[2]));
    "Zeit (s);Arm (Schritte);Pendel (Impulse)\n".to_owned()
        + &rows.collect::<String>().replace('.', ",")
}

fn stamped(log: &str) -> String {
    let stamp = |line| format!("Oct 05 14:22:01 bench-2 serial[411]: {line}\n");
    log.lines().map(stamp).collect()
}

fn wrapped(log: &str) -> String {
    let spaced = log.replace('\t', "    ");
    let pieces = spaced.lines().map(str::as_bytes);
    let pieces = pieces.flat_map(|line| line.chunks(WINDOW_COLUMNS));
    pieces.map(|p| String::from_utf8_lossy(p) + "\n").collect()
}

fn printed(log: &str) -> String {
    let print = |line: &str| format!("b'{}\\r\\n'\n", line.replace('\t', "\\t"));
    log.lines().map(print).collect()
}

fn read_roster(bytes: &[u8]) -> Fallible<usize> {
    Ok(Roster::read(bytes, &Options::default())?.students()?.len())
}

/// Finds every student, and replaces their mark in one column.
fn fill(bytes: &[u8]) -> Fallible<usize> {
    let people = People::read(bytes, &Choices::default())?;
    let (book, entries) = (Gradebook::new(&people), people.entries());
    let entries: Vec<_> = entries.filter(|entry| entry.left_out.is_none()).collect();
    let column = *book.columns_for("Lab 2").first().ok_or("no column")?;
    let Maximum::Stated(maximum, _) = book.maximum(column, "Lab 2") else {
        return Err("no maximum".into());
    };
    let keys = |entry| Keys {
        login: people.value(entry, Field::Login),
        email: people.value(entry, Field::Email),
        ..Keys::default()
    };
    let directory: Directory = entries.iter().map(keys).collect();
    let marked = entries.iter().filter(|entry| {
        matches!(directory.find(keys(entry)), Match::Sure(_))
            && matches!(book.held(entry.cell(column)), Held::Mark(_))
    });
    let edits: Edits = marked
        .map(|entry| ((entry.place, column), maximum.to_string()))
        .collect();
    people.with(&edits).ok_or("it cannot be written")?;
    Ok(edits.len())
}

fn inspect(bytes: &[u8]) -> Fallible<usize> {
    let capture = log::inspect(bytes)?;
    capture.pendulum().ok_or("no fit")?;
    Ok(capture.rows())
}

fn read_log(bytes: &[u8]) -> Fallible<usize> {
    Ok(log::Capture::from(log::read(bytes)?).rows())
}

/// Reads one file in a process that has done nothing else, and prints the memory that this added, in KiB.
pub fn print_added_memory(kind: &str, file: &Path) -> Fallible {
    let (.., read) = KINDS.iter().find(|k| k.0 == kind).ok_or("no such kind")?;
    let before = peak_kib()?;
    read(&fs::read(file)?)?;
    print!("{}", peak_kib()? - before);
    Ok(())
}

fn added_mib(kind: &str, text: &str) -> Fallible<f64> {
    let file = tempfile::NamedTempFile::new_in(env!("CARGO_TARGET_TMPDIR"))?;
    fs::write(&file, text)?;
    let mut child = Command::new(env::current_exe()?);
    Ok(output(child.args(["--added", kind]).arg(file.path()))?.parse::<f64>()? / 1024.0)
}

pub fn larger_files(targets: &mut Targets) -> Fallible {
    let [short, long] = short_and_long()?.map(|class| Fallible::Ok(fs::read(class.run(0)?)?));
    let logs = [String::from_utf8(short?)?, String::from_utf8(long?)?];
    for (kind, write, read) in KINDS {
        let files = [write(STUDENTS, &logs[0]), write(10 * STUDENTS, &logs[1])];
        let (mut ms, mut found) = ([f64::INFINITY; 2], [0; 2]);
        // Taking turns keeps a change in the machine's load from favouring either.
        for at in [0, 1].repeat(3) {
            let (seconds, count) = best_of(3, || read(files[at].as_bytes()))?;
            (ms[at], found[at]) = (ms[at].min(1e3 * seconds), count);
        }
        if found[0] < STUDENTS || found[1].abs_diff(10 * found[0]) > found[0] / 10 {
            return Err(format!("{kind}: {found:?} rows were read").into());
        }
        let mut report = |what: String, [usual, large]: [f64; 2], unit: &str| {
            let ratio = large / usual;
            let line = format!("{what}: {usual:.1} and {large:.1} {unit}, {ratio:.1}×");
            let target = format!("{MOST_GROWTH}× or less");
            targets.report(line, &target, ratio <= MOST_GROWTH);
        };
        let [usual_mb, large_mb] = files.each_ref().map(|file| file.len() as f64 / 1e6);
        report(
            format!("{kind} of {usual_mb:.2} and {large_mb:.2} MB"),
            ms,
            "ms",
        );
        if cfg!(target_os = "linux") {
            let mib = [added_mib(kind, &files[0])?, added_mib(kind, &files[1])?];
            report("    its memory".into(), mib, "MiB");
        }
    }
    Ok(())
}
