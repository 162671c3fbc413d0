//! `admin add-platform` and `admin rotate-key`.

use crate::course::lms::platforms::{self, Registration};
use crate::course::lms::{keys, paths};
use crate::platform::db::Conn;
use crate::platform::error::Error;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Register an LMS for LTI 1.3, or add a deployment or a host to one that is registered
    AddPlatform(Box<Platform>),
    /// Replace the key that signs what Upright sends to an LMS
    RotateKey {
        /// Withdraw the old key at once, because it has leaked
        #[arg(long)]
        now: bool,
    },
}

#[derive(clap::Args)]
pub(super) struct Platform {
    /// The LMS's issuer, exactly as its launches give it
    #[arg(long)]
    issuer: String,
    #[arg(long, value_name = "ID")]
    client_id: String,
    /// May be given several times
    #[arg(long, value_name = "ID")]
    deployment_id: Vec<String>,
    /// Where the LMS takes authentication requests
    #[arg(long, value_name = "URL")]
    auth_url: String,
    /// Where it gives out access tokens
    #[arg(long, value_name = "URL")]
    token_url: String,
    /// Where it publishes its keys
    #[arg(long, value_name = "URL")]
    jwks_url: String,
    /// What pages call it; its host by default
    #[arg(long)]
    name: Option<String>,
    /// The audience of token requests, if it is not the token URL
    #[arg(long, value_name = "AUDIENCE")]
    token_audience: Option<String>,
    /// Another host that serves its rosters and gradebooks; may be given several times
    #[arg(long, value_name = "URL")]
    host: Vec<String>,
}

/// `site` is the address that users type.
pub(super) async fn run(conn: &mut Conn, command: Command, site: &str) -> anyhow::Result<()> {
    match command {
        Command::AddPlatform(given) => add(conn, *given, site).await?,
        Command::RotateKey { now: true } => {
            keys::rotate(conn, true).await?;
            println!(
                "The new key signs from now, and the old ones are withdrawn. An LMS that keeps keys for a while may refuse it at first; marks are tried again."
            );
        }
        Command::RotateKey { now: false } => {
            let from = keys::rotate(conn, false)
                .await?
                .format("%Y-%m-%d %H:%M UTC");
            println!(
                "The new key is published, and signs from {from}. Nothing needs to change in the LMS."
            );
        }
    }
    Ok(())
}

async fn add(conn: &mut Conn, given: Platform, site: &str) -> anyhow::Result<()> {
    let registration = Registration {
        name: given.name.unwrap_or_default(),
        issuer: given.issuer,
        client_id: given.client_id,
        auth_url: given.auth_url,
        token_url: given.token_url,
        jwks_url: given.jwks_url,
        token_audience: given.token_audience.unwrap_or_default(),
        deployments: given.deployment_id,
        hosts: given.host,
    };
    let (platform, is_new) = platforms::add(conn, &registration)
        .await
        .map_err(Error::into_cause)?;
    println!(
        "{} Give it these addresses:",
        platform.added_in_words(is_new)
    );
    for (label, path) in paths::ALL {
        println!("  {label}: {site}{path}");
    }
    Ok(())
}
