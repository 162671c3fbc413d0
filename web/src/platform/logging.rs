//! The server's log on standard error, as text or as one JSON object a line.

use std::fmt;
use std::io::IsTerminal;

use anyhow::Context;
use chrono::{SecondsFormat, Utc};
use serde_json::{Map, Value};
use tracing::field::{Field, Visit};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::EnvFilter;
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(Clone, clap::Args)]
#[group(id = "logging")]
pub(crate) struct Options {
    /// How log lines are written
    #[arg(long, env = "UPRIGHT_LOG_FORMAT", default_value = "text")]
    #[arg(value_name = "FORMAT")]
    log_format: Format,
    /// What is logged; "warn" leaves out the line for each request
    #[arg(long, env = "UPRIGHT_LOG_FILTER", default_value = "warn,upright=info")]
    #[arg(value_name = "FILTER")]
    log_filter: String,
}

impl Options {
    /// For commands that a person runs and watches.
    pub(crate) fn quiet() -> Self {
        Self {
            log_format: Format::Text,
            log_filter: "warn".into(),
        }
    }

    pub(crate) fn start(&self) -> anyhow::Result<()> {
        let chosen = EnvFilter::try_new(&self.log_filter)
            .context("--log-filter must be like warn or warn,upright=info")?;
        // Below this level libraries print what passes through them, such as a query's values.
        let discreet = filter_fn(|event| {
            event.target().starts_with("upright") || *event.level() <= Level::INFO
        });
        let lines = tracing_subscriber::fmt::layer().with_writer(std::io::stderr);
        let lines = match self.log_format {
            Format::Text => lines.with_ansi(std::io::stderr().is_terminal()).boxed(),
            Format::Json => lines.event_format(JsonLine).boxed(),
        };
        let log = tracing_subscriber::registry().with(lines);
        Ok(log.with(chosen).with(discreet).try_init()?)
    }
}

/// The library's own JSON calls the time `timestamp`, and collectors are set up to read `time`.
struct JsonLine;

impl<S, N> FormatEvent<S, N> for JsonLine
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        _: &FmtContext<'_, S, N>,
        mut out: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        let mut fields = Fields(Map::new());
        let time = Utc::now().to_rfc3339_opts(SecondsFormat::Millis, true);
        fields.set("time", time);
        fields.set("level", event.metadata().level().as_str());
        fields.set("target", event.metadata().target());
        event.record(&mut fields);
        writeln!(out, "{}", Value::Object(fields.0))
    }
}

struct Fields(Map<String, Value>);

impl Fields {
    fn set(&mut self, name: &str, value: impl Into<Value>) {
        self.0.insert(name.to_owned(), value.into());
    }
}

impl Visit for Fields {
    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.set(field.name(), format!("{value:?}"));
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.set(field.name(), value);
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.set(field.name(), value);
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.set(field.name(), value);
    }

    fn record_f64(&mut self, field: &Field, value: f64) {
        self.set(field.name(), value);
    }
}
