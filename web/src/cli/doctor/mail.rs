//! Signs in to the mail server, and sends a message only if asked.

use super::Findings;
use crate::platform::mailer::{Letter, Mailer, Protection};

const SUBJECT: &str = "mail";

pub(super) fn check(
    findings: &mut Findings,
    mailer: anyhow::Result<Option<Mailer>>,
    recipient: Option<String>,
) {
    let mailer = match findings.attempt(SUBJECT, mailer) {
        Some(Some(mailer)) => mailer,
        Some(None) if recipient.is_some() => {
            return findings.problem(SUBJECT, "--send-mail-to needs --smtp-url");
        }
        Some(None) => {
            let words = "none is sent, so staff hand out links; to send it, set UPRIGHT_SMTP_URL";
            return findings.ok(SUBJECT, words);
        }
        None => return,
    };
    match mailer.try_out() {
        Ok(protection) => report(findings, protection),
        Err(failure) => {
            let words = format!("cannot use the server in UPRIGHT_SMTP_URL: {failure}");
            return findings.problem(SUBJECT, words);
        }
    }
    if let Some(to) = recipient {
        match mailer.send(test_letter(&to)) {
            Ok(()) => findings.ok(SUBJECT, format!("the server took a message for {to}")),
            Err(failure) => findings.problem(
                SUBJECT,
                format!("the message was not sent; check the address and --mail-from: {failure}"),
            ),
        }
    }
}

fn report(findings: &mut Findings, protection: Protection) {
    let risk = match protection {
        Protection::Verified => {
            let words = "the server answers over TLS, and its certificate is checked";
            return findings.ok(SUBJECT, words);
        }
        Protection::Local => return findings.ok(SUBJECT, "the server answers on this machine"),
        Protection::Unverified => "the server answers over TLS, but its certificate is not checked",
        Protection::Clear => "messages, with their password links, cross the network in clear",
        Protection::ClearWithPassword => "the password and all messages cross the network in clear",
    };
    let advice = "use smtps:// or tls=required in UPRIGHT_SMTP_URL";
    findings.warning(SUBJECT, format!("{risk}; {advice}"));
}

fn test_letter(to: &str) -> Letter {
    Letter {
        user_id: 0,
        to: to.to_owned(),
        subject: "A test from Upright".into(),
        body: "`upright doctor` sent this message, so mail from the site can reach you.\n".into(),
        turn_off_url: None,
    }
}
