//! `upright doctor`: tries the settings of `serve` against the real services, and changes nothing.

mod database;
mod disks;
mod findings;
mod lms;
mod mail;
mod public_url;

use super::serve::ServeOptions;
use findings::Findings;

#[derive(clap::Args)]
#[group(id = "doctor")]
pub(crate) struct Options {
    #[command(flatten)]
    serve: ServeOptions,
    /// Also send a test message to this address
    #[arg(long, value_name = "ADDRESS")]
    send_mail_to: Option<String>,
}

pub(crate) async fn run(options: Options) -> anyhow::Result<()> {
    let (serve, findings) = (options.serve, &mut Findings::default());
    let (location, site_url) = (&serve.grading.location, serve.url.public_url.as_deref());
    if let Err(error) = location.trust.install() {
        findings.problem("settings", format!("{error:#}"));
        return findings.verdict();
    }
    findings.attempt("settings", serve.settings.check());
    if let Some(words) = findings.attempt("sign-on", serve.sign_on.check().await) {
        findings.ok("sign-on", words);
    }
    if let Some(mut database) = database::check(findings, location).await {
        let checked = lms::check(findings, &mut database.conn).await;
        findings.attempt("LMS", checked);
    }
    disks::check(findings, location.folder());
    public_url::check(findings, site_url, &serve.settings).await;
    let mailer = serve.mail.mailer(site_url.is_some());
    mail::check(findings, mailer, options.send_mail_to);
    findings.verdict()
}
