//! Finds the PostgreSQL that the settings name, and reaches it without touching its tables.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::cluster::{Cluster, folder};
use super::endpoint::Endpoint;
use super::remote::Remote;
use super::{Conn, Security};
use crate::platform::trust;

#[derive(clap::Args)]
pub(crate) struct Location {
    /// PostgreSQL to use; without it, a private one runs in the data folder
    #[arg(long, env = "DATABASE_URL", hide_env_values = true, global = true)]
    #[arg(value_name = "URL")]
    pub database_url: Option<String>,
    /// Folder for the private PostgreSQL [default: upright-data/site]
    #[arg(long, env = "UPRIGHT_DATA", global = true, value_name = "DIR")]
    pub data: Option<PathBuf>,
    #[command(flatten)]
    pub trust: trust::Options,
}

/// What a command is about to do, which decides whether it may begin a new site.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Intent {
    Serve,
    /// Something that may come before the first start, such as making an account.
    SetUp,
    Restore,
    /// Anything else that an administrator does to a site.
    Manage,
    /// It only reads, and takes the tables as it finds them.
    BackUp,
}

/// A PostgreSQL that is running. A private one stops when its last user lets go.
pub(crate) struct Server {
    pub(super) endpoint: Endpoint,
    cluster: Option<Arc<Cluster>>,
}

impl Location {
    fn url(&self) -> Option<&str> {
        self.database_url.as_deref().filter(|url| !url.is_empty())
    }

    fn data(&self) -> &Path {
        self.data.as_deref().unwrap_or("upright-data/site".as_ref())
    }

    /// The data folder, unless there is a URL.
    pub(crate) fn folder(&self) -> Option<&Path> {
        self.url().is_none().then(|| self.data())
    }

    /// Whether there is a PostgreSQL to reach, without making one. It fails if `intent` may not go on.
    pub(crate) fn admit(&self, intent: Intent) -> anyhow::Result<bool> {
        let Some(data) = self.folder() else {
            return Ok(true);
        };
        folder::admit(&std::path::absolute(data)?, self.data.is_some(), intent)?;
        Ok(folder::holds_site(data))
    }

    pub(crate) async fn reach(&self, intent: Intent) -> anyhow::Result<Server> {
        self.trust.install()?;
        if let Some(url) = self.url() {
            let remote = Remote::parse(url, intent)?;
            remote.refuse_shared_sessions().await?;
            return Ok(Server {
                endpoint: Endpoint::Url(Arc::new(remote)),
                cluster: None,
            });
        }
        let is_new = !self.admit(intent)?;
        let cluster = Arc::new(tokio::task::block_in_place(|| Cluster::open(self.data()))?);
        if is_new && intent == Intent::SetUp {
            eprintln!("Began a new site in {}.", cluster.folder().display());
        }
        Ok(Server {
            endpoint: Endpoint::Private(Arc::downgrade(&cluster)),
            cluster: Some(cluster),
        })
    }
}

impl Server {
    pub(crate) async fn connect(&self) -> anyhow::Result<Conn> {
        self.endpoint.connect().await
    }

    pub(crate) async fn security(&self) -> anyhow::Result<Security> {
        match &self.endpoint {
            Endpoint::Url(remote) => remote.security().await,
            Endpoint::Private(_) => Ok(Security::Local),
        }
    }

    pub(super) fn folder(&self) -> Option<PathBuf> {
        Some(self.cluster.as_ref()?.folder().to_owned())
    }
}
