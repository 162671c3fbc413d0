//! Speed and memory against their targets. `scripts/benchmark` runs it; see `docs/benchmarks.md`.

mod class;
mod files;

use std::collections::HashMap;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::time::Instant;
use std::{env, fs};

use rayon::prelude::*;
use serde::Deserialize;
use upright_grader::assess::grade::{self, Report, Verdict};
use upright_grader::class::class_folder::ClassFolder;
use upright_grader::lab::assignment::Assignment;

use class::{Class, login};

type Fallible<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;
type Part = fn(&mut Targets) -> Fallible;

/// Its probe and its run together last 60 s.
const LAB: &str = "suspended-dual-pid";
const PARTS: [(&str, Part); 5] = [
    ("python", beside_python),
    ("class", larger_class),
    ("length", longer_log),
    ("issue", issuing),
    ("files", files::larger_files),
];

#[derive(Default)]
struct Targets {
    missed: usize,
}

impl Targets {
    fn report(&mut self, figure: String, target: &str, is_met: bool) {
        let outcome = if is_met { "met" } else { "MISSED" };
        println!("{figure:<76} {target:<12} {outcome}");
        self.missed += usize::from(!is_met);
    }
}

fn main() -> Fallible<ExitCode> {
    let args: Vec<String> = env::args().skip(1).filter(|arg| arg != "--bench").collect();
    match &args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["--peak", dir, log] => print_peak(dir.as_ref(), log.as_ref()),
        ["--added", kind, file] => files::print_added_memory(kind, file.as_ref()),
        _ => return run_parts(&args),
    }?;
    Ok(ExitCode::SUCCESS)
}

fn run_parts(args: &[String]) -> Fallible<ExitCode> {
    let names = PARTS.map(|(name, _)| name);
    if let Some(arg) = args.iter().find(|arg| !names.contains(&arg.as_str())) {
        return Err(format!("{arg} is not one of {}", names.join(", ")).into());
    }
    println!("Threads: {}", rayon::current_num_threads());
    let mut targets = Targets::default();
    for (name, part) in PARTS {
        if args.is_empty() || args.iter().any(|arg| arg == name) {
            part(&mut targets)?;
        }
    }
    Ok(ExitCode::from(u8::from(targets.missed > 0)))
}

/// The shortest of so many runs, in seconds, and the last result.
fn best_of<T>(rounds: usize, mut job: impl FnMut() -> Fallible<T>) -> Fallible<(f64, T)> {
    let (mut best_s, mut last) = (f64::INFINITY, None);
    for _ in 0..rounds {
        let start = Instant::now();
        last = Some(job()?);
        best_s = best_s.min(start.elapsed().as_secs_f64());
    }
    Ok((best_s, last.ok_or("no rounds")?))
}

fn time_grading(class: &Class, student: usize, log: &Path) -> Fallible<(f64, Report)> {
    let (variant, log) = (class.folder.variant(&login(student))?, fs::read(log)?);
    // Marking the answers is what takes the model's step response.
    let answers = grade::reference_answers(class.folder.assignment(), variant, None)?;
    best_of(20, || {
        Ok(class.folder.grade(variant, &log, Some(&answers))?)
    })
}

fn output(command: &mut Command) -> Fallible<String> {
    let output = command.output()?;
    if !output.status.success() {
        return Err(format!("{command:?}: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

#[derive(Debug, Deserialize)]
struct PythonResult {
    seconds: f64,
    values: HashMap<String, f64>,
    misfit: f64,
    matches: Option<String>,
}

impl PythonResult {
    /// A comparison of times means nothing unless both graders reach the same result.
    fn agrees_with(&self, report: &Report, assignment: &Assignment) -> Fallible<bool> {
        let settings: toml::Table = assignment.toml.parse()?;
        let criteria = settings["criteria"].as_array().ok_or("no criteria")?;
        let ratios: Vec<f64> = (criteria.iter().zip(&report.criteria))
            .filter_map(|(spec, ours)| {
                Some(self.values.get(spec["quantity"].as_str()?)? / ours.number?)
            })
            .collect();
        Ok(self.matches == report.matches
            && (self.matches.is_some() || self.misfit < 0.1)
            && ratios.len() == 5
            && ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.01))
    }
}

fn beside_python(targets: &mut Targets) -> Fallible {
    let assignment = Assignment::builtin(LAB)?;
    let class = Class::new(&assignment, 300)?;
    let log = class.run(0)?;
    for (what, student) in [("Honest log", 0), ("Copied log, 300 profiles", 1)] {
        // Taking turns keeps a change in the machine's load from favouring either.
        let (mut python_s, mut ours_s, mut is_copy) = (f64::INFINITY, f64::INFINITY, false);
        for _ in 0..3 {
            let python: PythonResult = serde_json::from_str(&output(
                Command::new("python3")
                    .arg(concat!(
                        env!("CARGO_MANIFEST_DIR"),
                        "/../benchmarks/grader.py"
                    ))
                    .arg(class.path().join("class.json"))
                    .arg(login(student))
                    .arg(&log)
                    .arg("20"),
            )?)?;
            let (seconds, report) = time_grading(&class, student, &log)?;
            if !python.agrees_with(&report, &assignment)? {
                return Err(
                    format!("the graders disagree: {python:?}, {:?}", report.criteria).into(),
                );
            }
            (python_s, ours_s) = (python_s.min(python.seconds), ours_s.min(seconds));
            is_copy = report.matches.is_some();
        }
        let ratio = python_s / ours_s;
        let (python_ms, ours_ms) = (1e3 * python_s, 1e3 * ours_s);
        let line =
            format!("{what}: Python {python_ms:.0} ms, Upright {ours_ms:.1} ms, {ratio:.1}×");
        // An honest log spares both graders the class's profiles, and Python then has little to do.
        let wanted = if is_copy { 10.0 } else { 7.0 };
        targets.report(line, &format!("{wanted}× or more"), ratio >= wanted);
    }
    Ok(())
}

/// Milliseconds for each log, when one student in twenty hands in a neighbour's.
fn class_ms(size: usize) -> Fallible<f64> {
    let class = Class::new(&Assignment::builtin(LAB)?, size)?;
    let logins: Vec<_> = (0..size).map(login).collect();
    let logs = (0..size).into_par_iter().map(|student| class.run(student));
    let logs = logs.collect::<Fallible<Vec<_>>>()?;
    let files: Vec<_> = (0..size)
        .map(|n| (&*logins[n], &logs[n - usize::from(n % 20 == 19)]))
        .collect();
    let (seconds, reports) = best_of(3, || {
        let folder = ClassFolder::open(class.path())?;
        let reports = folder.grade_all(&files, true, |file| Ok(fs::read(file)?), || {});
        reports.into_iter().collect::<Fallible<Vec<_>>>()
    })?;
    if reports
        .iter()
        .filter(|report| report.matches.is_some())
        .count()
        != size / 20
    {
        return Err("the copies found are not those made".into());
    }
    let (open_s, _) = best_of(10, || Ok(ClassFolder::open(class.path())?))?;
    let open_ms = 1e3 * open_s;
    println!("Class of {size}: {seconds:.2} s, of which {open_ms:.1} ms opens its folder");
    Ok(1e3 * seconds / size as f64)
}

fn larger_class(targets: &mut Targets) -> Fallible {
    let (small, large) = (class_ms(100)?, class_ms(1000)?);
    let ratio = large / small;
    targets.report(
        format!("Each log: {small:.2} ms among 100, {large:.2} ms among 1000, {ratio:.2}×"),
        "2× or less",
        ratio <= 2.0,
    );
    Ok(())
}

/// Two classes whose runs last 60 s and 600 s.
fn short_and_long() -> Fallible<[Class; 2]> {
    let lab = Assignment::builtin(LAB)?;
    let longer = lab.toml.replace("duration_s = 52", "duration_s = 592");
    if longer == lab.toml {
        return Err("the lab's run no longer lasts 52 s".into());
    }
    let longer = Assignment::parse(&longer, &lab.brief)?;
    Ok([Class::new(&lab, 2)?, Class::new(&longer, 2)?])
}

fn longer_log(targets: &mut Targets) -> Fallible {
    let [short, long] = short_and_long()?;
    let (short_log, long_log) = (short.run(0)?, long.run(0)?);
    // Taking turns keeps a change in the machine's load from favouring either.
    let (mut short_ms, mut long_ms) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..3 {
        short_ms = short_ms.min(1e3 * time_grading(&short, 0, &short_log)?.0);
        let (seconds, report) = time_grading(&long, 0, &long_log)?;
        long_ms = long_ms.min(1e3 * seconds);
        if report.verdict != Verdict::Verified {
            return Err("the long log is not a verified run of 600 s".into());
        }
    }
    let ratio = long_ms / short_ms;
    targets.report(
        format!("Log of 60 s: {short_ms:.1} ms, of 600 s: {long_ms:.1} ms, {ratio:.1}×"),
        "12× or less",
        ratio <= 12.0,
    );
    if !cfg!(target_os = "linux") {
        println!("Peak memory is measured on Linux only.");
        return Ok(());
    }
    let mut child = Command::new(env::current_exe()?);
    let peak_kib: f64 = output(child.arg("--peak").args([long.path(), &long_log]))?.parse()?;
    let peak_mib = peak_kib / 1024.0;
    targets.report(
        format!("Peak memory for the log of 600 s: {peak_mib:.0} MiB"),
        "< 200 MiB",
        peak_mib < 200.0,
    );
    Ok(())
}

/// Grades one log in a process that has done nothing else, and prints its peak memory in KiB.
fn print_peak(dir: &Path, log: &Path) -> Fallible {
    let class = ClassFolder::open(dir)?;
    class.grade(class.variant(&login(0))?, &fs::read(log)?, None)?;
    print!("{}", peak_kib()?);
    Ok(())
}

/// The most memory that this process has had resident.
fn peak_kib() -> Fallible<u64> {
    let status = fs::read_to_string("/proc/self/status")?;
    let mut words = status
        .split_whitespace()
        .skip_while(|word| *word != "VmHWM:");
    Ok(words.nth(1).ok_or("the kernel gives no VmHWM")?.parse()?)
}

fn issuing(targets: &mut Targets) -> Fallible {
    for lab in Assignment::builtin_names() {
        let assignment = Assignment::builtin(lab)?;
        let (seconds, _) = best_of(1, || class::issue(&assignment, 1000))?;
        targets.report(
            format!("Issuing 1000 variants of {lab}: {seconds:.1} s"),
            "< 30 s",
            seconds < 30.0,
        );
    }
    Ok(())
}
