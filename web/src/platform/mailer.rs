//! Sends one message by SMTP.

use std::time::Duration;

use anyhow::{Context, anyhow};
use lettre::message::Mailbox;
use lettre::message::header::ContentType;
use lettre::{Message, SmtpTransport, Transport};

const TIMEOUT: Duration = Duration::from_secs(15);

#[derive(clap::Args)]
#[group(id = "mail")]
pub(crate) struct Options {
    /// Mail server for invitations and resets, such as smtps://USER:PASSWORD@mail.example.edu
    #[arg(
        long,
        env = "UPRIGHT_SMTP_URL",
        hide_env_values = true,
        value_name = "URL"
    )]
    smtp_url: Option<String>,
    /// Sender of that mail, such as "Upright <lab@example.edu>"
    #[arg(long, env = "UPRIGHT_MAIL_FROM", value_name = "ADDRESS")]
    mail_from: Option<Mailbox>,
}

#[derive(Clone)]
pub(crate) struct Mailer {
    transport: SmtpTransport,
    from: Mailbox,
}

impl Options {
    pub(crate) fn mailer(self, has_public_url: bool) -> anyhow::Result<Option<Mailer>> {
        let Some(url) = self.smtp_url.filter(|url| !url.is_empty()) else {
            return Ok(None);
        };
        anyhow::ensure!(
            has_public_url,
            "--smtp-url needs --public-url, for the links in messages"
        );
        let from = self.mail_from.context("--smtp-url needs --mail-from")?;
        // The cause is left out, as it could quote the password.
        let builder = SmtpTransport::from_url(&url).map_err(|_| {
            anyhow!(
                "--smtp-url must be like smtps://USER:PASSWORD@HOST or smtp://HOST:587?tls=required"
            )
        })?;
        let transport = builder.timeout(Some(TIMEOUT)).build();
        Ok(Some(Mailer { transport, from }))
    }
}

impl Mailer {
    pub(crate) fn send(&self, to: &str, subject: &str, body: String) -> anyhow::Result<()> {
        let address = to
            .parse()
            .with_context(|| format!("{to} is not an email address"))?;
        let message = Message::builder()
            .from(self.from.clone())
            .to(Mailbox::new(None, address))
            .subject(subject)
            .message_id(Some(format!(
                "<{}@{}>",
                uuid::Uuid::new_v4(),
                self.from.email.domain()
            )))
            .header(ContentType::TEXT_PLAIN)
            .body(body)?;
        self.transport.send(&message)?;
        Ok(())
    }
}
