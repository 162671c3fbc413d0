//! The settings of `upright serve` that concern requests.

use std::net::IpAddr;

use clap::value_parser;

const CONNECTIONS: u16 = 16;
const READ_TIMEOUT_S: u16 = 60;
const STOP_TIMEOUT_S: u16 = 60;
const UPLOAD_MEMORY_MIB: u16 = 96;
const MIN_TOKEN_CHARS: usize = 16;

/// Has no `Debug`, because it holds a token.
#[derive(clap::Args)]
pub(crate) struct Settings {
    /// IP addresses of reverse proxies whose X-Forwarded-For is believed, with commas between
    #[arg(long = "trusted-proxy", env = "UPRIGHT_TRUSTED_PROXY")]
    #[arg(value_name = "IP", value_delimiter = ',')]
    pub trusted_proxies: Vec<IpAddr>,
    /// Bearer token that opens /metrics; without it there is no such page
    #[arg(long, env = "UPRIGHT_METRICS_TOKEN", hide_env_values = true)]
    #[arg(value_name = "TOKEN")]
    pub metrics_token: Option<String>,
    /// Database connections for requests
    #[arg(long, env = "UPRIGHT_CONNECTIONS", default_value_t = CONNECTIONS)]
    #[arg(value_name = "N", value_parser = value_parser!(u16).range(1..))]
    pub connections: u16,
    /// How long a request may send nothing
    #[arg(long = "read-timeout", env = "UPRIGHT_READ_TIMEOUT", default_value_t = READ_TIMEOUT_S)]
    #[arg(value_name = "SECONDS", value_parser = value_parser!(u16).range(1..))]
    pub read_timeout_s: u16,
    /// How long a stop waits for requests under way
    #[arg(long = "stop-timeout", env = "UPRIGHT_STOP_TIMEOUT", default_value_t = STOP_TIMEOUT_S)]
    #[arg(value_name = "SECONDS")]
    pub stop_timeout_s: u16,
    /// Memory for uploads while they arrive, and as much again for storing them; the rest wait on disk
    #[arg(long = "upload-memory", env = "UPRIGHT_UPLOAD_MEMORY")]
    #[arg(value_name = "MIB", default_value_t = UPLOAD_MEMORY_MIB)]
    pub upload_memory_mib: u16,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            trusted_proxies: Vec::new(),
            metrics_token: None,
            connections: CONNECTIONS,
            read_timeout_s: READ_TIMEOUT_S,
            stop_timeout_s: STOP_TIMEOUT_S,
            upload_memory_mib: UPLOAD_MEMORY_MIB,
        }
    }
}

impl Settings {
    /// Not left to the parser, whose errors quote the value.
    pub(crate) fn check(&self) -> anyhow::Result<()> {
        let token = self.metrics_token.as_ref();
        anyhow::ensure!(
            token.is_none_or(|token| token.len() >= MIN_TOKEN_CHARS),
            "--metrics-token needs at least {MIN_TOKEN_CHARS} characters"
        );
        Ok(())
    }
}
