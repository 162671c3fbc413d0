//! This process's count of the requests it has answered, in Prometheus's text format.

use std::collections::BTreeMap;
use std::fmt::{self, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

const BUCKETS_S: [f64; 10] = [0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 10.0];

/// This process's answers since it started, by method and route.
#[derive(Default)]
pub(crate) struct Requests(Mutex<BTreeMap<(&'static str, String), Tally>>);

#[derive(Default)]
struct Tally {
    by_status: BTreeMap<u16, u64>,
    within_bucket: [u64; BUCKETS_S.len()],
    total_s: f64,
}

impl Requests {
    fn tallies(&self) -> MutexGuard<'_, BTreeMap<(&'static str, String), Tally>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `route` is a pattern of ours, never a visitor's text, so the series stay few.
    pub(crate) fn count(&self, method: &'static str, route: String, status: u16, took_s: f64) {
        let mut tallies = self.tallies();
        let tally = tallies.entry((method, route)).or_default();
        *tally.by_status.entry(status).or_default() += 1;
        tally.total_s += took_s;
        for (count, bound_s) in tally.within_bucket.iter_mut().zip(BUCKETS_S) {
            *count += u64::from(took_s <= bound_s);
        }
    }

    pub(crate) fn write(&self, out: &mut String) -> fmt::Result {
        let tallies = self.tallies();
        let series = tallies
            .iter()
            .map(|((method, route), tally)| (format!("method={method:?},route={route:?}"), tally));
        let name = "upright_http_requests_total";
        describe(out, name, "counter", "Requests answered")?;
        for (labels, tally) in series.clone() {
            for (status, count) in &tally.by_status {
                writeln!(out, "{name}{{{labels},status=\"{status}\"}} {count}")?;
            }
        }
        let name = "upright_http_request_duration_seconds";
        describe(out, name, "histogram", "Time to read and answer a request")?;
        for (labels, tally) in series {
            for (count, bound_s) in tally.within_bucket.iter().zip(BUCKETS_S) {
                writeln!(out, "{name}_bucket{{{labels},le=\"{bound_s}\"}} {count}")?;
            }
            let count: u64 = tally.by_status.values().sum();
            writeln!(out, "{name}_bucket{{{labels},le=\"+Inf\"}} {count}")?;
            writeln!(out, "{name}_sum{{{labels}}} {}", tally.total_s)?;
            writeln!(out, "{name}_count{{{labels}}} {count}")?;
        }
        Ok(())
    }
}

pub(crate) fn describe(out: &mut String, name: &str, kind: &str, help: &str) -> fmt::Result {
    writeln!(out, "# HELP {name} {help}\n# TYPE {name} {kind}")
}
