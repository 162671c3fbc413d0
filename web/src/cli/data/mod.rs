//! A site's data as a whole: backup and restore, and the export and erasure of one student.

mod archive;
mod backup;
mod erase;
mod export;
mod names;
mod private_file;
mod restore;
mod scrub;

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use crate::accounts::{self, User};
use crate::platform::db::{Conn, Database, Intent};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Write the whole site, with its secret, to one private file; the server may be running
    Backup { file: PathBuf },
    /// Load a backup into an empty database
    Restore { file: PathBuf },
    /// Write everything held about a student to a zip file
    ExportStudent {
        login: String,
        #[arg(long, value_name = "FILE.zip")]
        out: PathBuf,
    },
    /// Delete a student's account and work, and take their name out of the records that concern them
    EraseStudent {
        login: String,
        /// Do not ask for confirmation
        #[arg(long)]
        yes: bool,
    },
}

impl Command {
    /// A backup that cannot be opened fails here, before a site is begun for it.
    pub(crate) fn intent(&self) -> anyhow::Result<Intent> {
        Ok(match self {
            Self::Backup { .. } => Intent::BackUp,
            Self::Restore { file } => {
                ensure!(
                    file.is_file() || !file.exists(),
                    "{}: a backup is read more than once, so name a file, not a pipe or a folder",
                    not_restored(file)
                );
                archive::open(file).with_context(|| not_restored(file))?;
                Intent::Restore
            }
            Self::ExportStudent { .. } | Self::EraseStudent { .. } => Intent::Manage,
        })
    }
}

fn not_restored(file: &Path) -> String {
    format!("nothing was restored from {}", file.display())
}

pub(crate) async fn run(database: &Database, command: Command) -> anyhow::Result<()> {
    let mut conn = database.connect().await?;
    match command {
        Command::Backup { file } => backup::run(&mut conn, &file).await,
        Command::Restore { file } => restore::run(conn, &file)
            .await
            .with_context(|| not_restored(&file)),
        Command::ExportStudent { login, out } => {
            let student = account(&mut conn, &login).await?;
            export::run(&mut conn, &student, &out).await
        }
        Command::EraseStudent { login, yes } => {
            let student = account(&mut conn, &login).await?;
            erase::refuse_staff(&mut conn, &student).await?;
            if !yes {
                confirm(&student)?;
            }
            let erased = erase::run(&mut conn, &student).await;
            erased.context("nothing was erased")
        }
    }
}

pub(crate) async fn account(conn: &mut Conn, login: &str) -> anyhow::Result<User> {
    let user = accounts::find(conn, login).await?;
    user.with_context(|| format!("no account has the login {login}"))
}

fn confirm(User { login, name, .. }: &User) -> anyhow::Result<()> {
    eprint!(
        "This deletes the account, work and marks of {name} ({login}) in every course, and \
         cannot be undone.\nType the login to go on: "
    );
    let typed = std::io::stdin().lines().next().transpose()?;
    ensure!(
        accounts::canonical_login(&typed.unwrap_or_default()) == *login,
        "nothing was erased: type the login when asked, or pass --yes"
    );
    Ok(())
}
