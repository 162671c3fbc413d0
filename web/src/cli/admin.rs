//! `upright admin`: the first account, a way back in for anyone locked out, and the data commands.

use anyhow::{Context, anyhow};

use super::serve::{DEFAULT_ADDRESS, PublicUrl};
use super::{data, lms};
use crate::accounts::{self, NewUser, SiteRole, invitation, joining, password};
use crate::platform::db::{Conn, Database, Intent, Location};

#[derive(clap::Args)]
pub(crate) struct Options {
    #[command(flatten)]
    location: Location,
    #[command(flatten)]
    url: PublicUrl,
    /// Read the password from standard input instead of printing a link to choose one
    #[arg(long, global = true)]
    password_stdin: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    #[command(flatten)]
    Account(AccountCommand),
    #[command(flatten)]
    Data(data::Command),
    #[command(flatten)]
    Lms(lms::Command),
}

#[derive(clap::Subcommand)]
enum AccountCommand {
    /// Create an account
    CreateUser {
        login: String,
        /// Name to show; the login by default
        #[arg(long)]
        name: Option<String>,
        #[arg(long)]
        email: Option<String>,
        /// Rights across the site
        #[arg(long, default_value = "instructor")]
        role: SiteRole,
    },
    /// Let someone choose a new password
    ResetPassword { login: String },
}

impl Command {
    fn intent(&self) -> anyhow::Result<Intent> {
        match self {
            Self::Data(command) => command.intent(),
            Self::Account(AccountCommand::CreateUser { .. })
            | Self::Lms(lms::Command::AddPlatform(_)) => Ok(Intent::SetUp),
            Self::Account(_) | Self::Lms(_) => Ok(Intent::Manage),
        }
    }
}

pub(crate) async fn run(options: Options) -> anyhow::Result<()> {
    let hash = match options.password_stdin {
        true => Some(read_password().await?),
        false => None,
    };
    let database = Database::open_to(options.command.intent()?, options.location).await?;
    let site = options.url.public_url;
    let site = site.unwrap_or_else(|| format!("http://{DEFAULT_ADDRESS}"));
    let command = match options.command {
        Command::Account(command) => command,
        Command::Data(command) => return data::run(&database, command).await,
        Command::Lms(command) => {
            return lms::run(&mut database.connect().await?, command, &site).await;
        }
    };
    let conn = &mut database.connect().await?;
    let user_id = account_for(conn, command).await?;
    if let Some(hash) = hash {
        password::set(conn, user_id, &hash).await?;
        joining::note_password(conn, user_id, true).await?;
        println!("The password is set.");
    } else {
        let link =
            invitation::create(conn, user_id, invitation::Terms::Site, Default::default()).await?;
        let last_day = link.expires_at.format("%Y-%m-%d");
        println!("Choose how to sign in at this link. It works once, until {last_day}.");
        println!("{site}{}", link.path);
    }
    Ok(())
}

async fn account_for(conn: &mut Conn, command: AccountCommand) -> anyhow::Result<i64> {
    match command {
        AccountCommand::CreateUser {
            login,
            name,
            email,
            role,
        } => {
            let login = accounts::checked_login(&login).map_err(|problem| anyhow!(problem))?;
            let (name, email) = (name.unwrap_or_default(), email.unwrap_or_default());
            let mut ids =
                accounts::create(conn, &[NewUser::new(&login, &name, &email, role)]).await?;
            ids.pop().with_context(|| {
                format!("{login} already has an account; use `upright admin reset-password`")
            })
        }
        AccountCommand::ResetPassword { login } => Ok(data::account(conn, &login).await?.id),
    }
}

async fn read_password() -> anyhow::Result<String> {
    let line = std::io::stdin().lines().next().transpose()?;
    let line = line.unwrap_or_default();
    password::check_strength(&line).map_err(|problem| anyhow!(problem))?;
    password::hash(line.into()).await
}
