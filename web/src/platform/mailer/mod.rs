//! Sends one message by SMTP.

mod relay;

use anyhow::Context;
use lettre::Message;
use lettre::message::Mailbox;
use lettre::message::header::{ContentType, HeaderName, HeaderValue};

use relay::Relay;
pub(crate) use relay::{Failure, Protection};

#[derive(clap::Args)]
#[group(id = "mail")]
pub(crate) struct Options {
    /// Mail server for invitations, resets and notices, such as smtps://USER:PASSWORD@mail.example.edu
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

pub(crate) struct Letter {
    /// Whom it is for, for the log.
    pub user_id: i64,
    pub to: String,
    /// May hold users' text, and is put on one line.
    pub subject: String,
    pub body: String,
    /// Where the reader can stop such mail.
    pub turn_off_url: Option<String>,
}

#[derive(Clone)]
pub(crate) struct Mailer {
    relay: Relay,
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
        let relay = Relay::parse(&url).context(
            "--smtp-url must be like smtps://USER:PASSWORD@HOST or smtp://HOST:587?tls=required, \
             with any symbols in the password percent-encoded",
        )?;
        Ok(Some(Mailer { relay, from }))
    }
}

impl Mailer {
    pub(crate) fn send(&self, letter: Letter) -> Result<(), Failure> {
        let message = self.compose(letter).map_err(Failure::permanent)?;
        let (mut conn, _) = self.relay.connect()?;
        conn.send(message.envelope(), &message.formatted())?;
        conn.abort();
        Ok(())
    }

    /// Connects and signs in, and sends nothing.
    pub(crate) fn try_out(&self) -> Result<Protection, Failure> {
        let (mut conn, protection) = self.relay.connect()?;
        conn.abort();
        Ok(protection)
    }

    fn compose(&self, letter: Letter) -> anyhow::Result<Message> {
        let header = |name, value| HeaderValue::new(HeaderName::new_from_ascii_str(name), value);
        let words = letter
            .subject
            .split(|c: char| c.is_control() || c.is_whitespace());
        let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
        let to = &letter.to;
        let address = to
            .parse()
            .with_context(|| format!("{to} is not an email address"))?;
        let mut message = Message::builder()
            .from(self.from.clone())
            .to(Mailbox::new(None, address))
            .subject(words.join(" "))
            .message_id(Some(format!(
                "<{}@{}>",
                uuid::Uuid::new_v4(),
                self.from.email.domain()
            )))
            .header(ContentType::TEXT_PLAIN)
            .raw_header(header("Auto-Submitted", "auto-generated".into()));
        if let Some(url) = letter.turn_off_url {
            message = message.raw_header(header("List-Unsubscribe", format!("<{url}>")));
        }
        Ok(message.body(letter.body)?)
    }
}
