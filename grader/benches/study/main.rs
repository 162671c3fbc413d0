//! The accuracy study: how often verification is wrong, in simulated classes of every lab.
//!
//! `cargo bench --bench study -- [STUDENTS [FORGERS [SEED]]]` prints the table in
//! `docs/verification.md`, and the evidence behind each unexpected verdict on standard error.

mod forge;
mod rig;
mod term;

use std::error::Error;

use rayon::prelude::*;
use term::{Case, HONEST, Term};
use upright_grader::assess::grade::{Outcome, Verdict};
use upright_grader::lab::assignment::Assignment;

#[derive(Default)]
struct Tally {
    name: &'static str,
    /// Verified, inconclusive, mismatch and refused.
    verdicts: [usize; 4],
    has_source: bool,
    named_right: usize,
    named_wrong: usize,
}

fn record(tallies: &mut Vec<Tally>, lab: &str, case: &Case) {
    let place = tallies
        .iter()
        .position(|tally| tally.name == case.name)
        .unwrap_or_else(|| {
            tallies.push(Tally {
                name: case.name,
                has_source: case.source.is_some(),
                ..Tally::default()
            });
            tallies.len() - 1
        });
    let tally = &mut tallies[place];
    let report = match &case.graded {
        Ok(report) => report,
        Err(refusal) => {
            tally.verdicts[3] += 1;
            return eprintln!("{lab}: {}: refused: {refusal}", case.name);
        }
    };
    tally.verdicts[report.verdict as usize] += 1;
    tally.named_right += usize::from(report.matches.is_some() && report.matches == case.source);
    tally.named_wrong += usize::from(report.matches.is_some() && report.matches != case.source);
    if HONEST.contains(&case.name) != (report.verdict == Verdict::Verified)
        || report.matches != case.source
    {
        let doubts = report
            .checks
            .iter()
            .filter(|check| matches!(check.outcome, Outcome::Unsure | Outcome::Failed));
        let evidence: Vec<&str> = doubts.map(|check| check.evidence.as_str()).collect();
        eprintln!(
            "{lab}: {}: {}, naming {:?}: {}",
            case.name,
            report.verdict,
            report.matches,
            evidence.join(" ")
        );
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let numbers = std::env::args()
        .skip(1)
        .filter(|argument| argument != "--bench");
    let numbers: Vec<usize> = numbers
        .map(|number| number.parse())
        .collect::<Result<_, _>>()?;
    let argument = |place: usize, default| numbers.get(place).copied().unwrap_or(default);
    let students = argument(0, 1000).max(2);
    let (forgers, seed) = (argument(1, 120).min(students), argument(2, 2) as u64);

    let honest = |name| Tally {
        name,
        ..Tally::default()
    };
    let mut tallies = Vec::from(HONEST.map(honest));
    for (number, lab) in (0..).zip(Assignment::builtin_names()) {
        let mut term = Term::new(lab, students, 16 * seed + number)?;
        term.honest(|case| record(&mut tallies, lab, &case));
        let cases: Vec<Case> = (0..forgers)
            .into_par_iter()
            .flat_map_iter(|student| term.forgeries(student))
            .collect();
        cases
            .iter()
            .for_each(|case| record(&mut tallies, lab, case));
    }

    println!(
        "| Log | Logs | Verified | Inconclusive | Mismatch | Refused | Right source | Wrong source |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    for Tally {
        name,
        verdicts,
        has_source,
        named_right,
        named_wrong,
    } in tallies
    {
        let (logs, counts) = (
            verdicts.iter().sum::<usize>(),
            verdicts.map(|count| count.to_string()).join(" | "),
        );
        let right = if has_source {
            named_right.to_string()
        } else {
            String::new()
        };
        println!("| {name} | {logs} | {counts} | {right} | {named_wrong} |");
    }
    Ok(())
}
