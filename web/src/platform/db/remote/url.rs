//! Reads a connection string. The driver reads most of it, but not libpq's settings for TLS.

use std::collections::HashMap;
use std::error::Error as _;

use anyhow::{anyhow, bail};
use percent_encoding::percent_decode_str;
use tokio_postgres::Config;

const TLS_KEYS: [&str; 4] = ["sslmode", "sslrootcert", "sslcert", "sslkey"];

/// The settings for TLS that the string gave.
#[derive(Default)]
pub(super) struct Settings(HashMap<String, String>);

impl Settings {
    /// Each has a variable that stands in for it, such as `PGSSLMODE`.
    pub(super) fn get(&self, key: &str) -> Option<String> {
        let variable = || std::env::var(format!("PG{}", key.to_uppercase())).ok();
        let value = self.0.get(key).cloned().or_else(variable);
        // An empty path means the usual one, but an empty mode is a mistake.
        value.filter(|value| !value.is_empty() || key == "sslmode")
    }

    /// Whether the setting is one of these, and so not the driver's.
    fn take(&mut self, key: &str, value: &str) -> bool {
        let (key, value) = match (key, value) {
            ("ssl", "true") => ("sslmode", "require"),
            setting => setting,
        };
        let is_ours = TLS_KEYS.contains(&key);
        if is_ours {
            self.0.insert(key.into(), value.into());
        }
        is_ours
    }
}

pub(super) fn parse(text: &str) -> anyhow::Result<(Config, Settings)> {
    let mut settings = Settings::default();
    let rest = match text.starts_with("postgres://") || text.starts_with("postgresql://") {
        true => sift_url(text, &mut settings),
        false => sift_pairs(text, &mut settings),
    };
    let config: Config = rest.parse().map_err(|error| complaint(&error))?;
    if config.get_hosts().is_empty() && config.get_hostaddrs().is_empty() {
        bail!("it names no host; for a socket, add ?host=/var/run/postgresql");
    }
    Ok((config, settings))
}

/// The driver's own words may quote a piece of the password, so only a setting's name is kept.
fn complaint(error: &tokio_postgres::Error) -> anyhow::Error {
    let words = error.source().map(ToString::to_string).unwrap_or_default();
    let is_name = |name: &str| name.chars().all(|c| c.is_ascii_lowercase() || c == '_');
    let mut parts = words.split('`');
    match (parts.next(), parts.next()) {
        (Some("unknown option "), Some(name)) if is_name(name) => {
            anyhow!("Upright does not support its setting {name}")
        }
        (Some("invalid value for option "), Some(name)) => anyhow!("its {name} is not valid"),
        _ => anyhow!(
            "it must be like postgres://USER:PASSWORD@HOST/DATABASE, \
             or like host=HOST user=USER dbname=DATABASE"
        ),
    }
}

/// The URL without the settings that were taken.
fn sift_url(url: &str, settings: &mut Settings) -> String {
    // The driver allows a bare question mark in a password.
    let after_login = url.find('@').and_then(|at| Some(at + url[at..].find('?')?));
    let Some(start) = after_login.or_else(|| url.find('?')) else {
        return url.into();
    };
    let decode = |text| percent_decode_str(text).decode_utf8_lossy();
    let mut kept: Vec<&str> = url[start + 1..].split('&').collect();
    kept.retain(|pair| {
        let pair = pair.split_once('=');
        !pair.is_some_and(|(key, value)| settings.take(&decode(key), &decode(value)))
    });
    format!("{}?{}", &url[..start], kept.join("&"))
}

/// The `key=value` string without the settings that were taken.
fn sift_pairs(mut text: &str, settings: &mut Settings) -> String {
    let mut kept = String::new();
    while let Some((key, value, rest)) = first_pair(text) {
        if !settings.take(key, &value) {
            kept += &text[..text.len() - rest.len()];
        }
        text = rest;
    }
    kept + text
}

fn first_pair(text: &str) -> Option<(&str, String, &str)> {
    let (key, text) = text.split_once('=')?;
    let quoted = text.trim_start().strip_prefix('\'');
    let text = quoted.unwrap_or(text.trim_start());
    let (mut letters, mut value) = (text.char_indices(), String::new());
    while let Some((at, letter)) = letters.next() {
        match letter {
            '\\' => value.extend(letters.next().map(|(_, escaped)| escaped)),
            '\'' if quoted.is_some() => return Some((key.trim(), value, &text[at + 1..])),
            _ if letter.is_whitespace() && quoted.is_none() => {
                return Some((key.trim(), value, &text[at..]));
            }
            _ => value.push(letter),
        }
    }
    quoted.is_none().then_some((key.trim(), value, ""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn settings_for_tls_are_taken_out_and_the_rest_reads_as_the_driver_reads_it() {
        for (text, rest) in [
            (
                "postgres://u:a?b&c@h/d?sslmode=allow&port=1&sslrootcert=%2Fa%20b+@",
                "postgres://u:a?b&c@h/d?port=1",
            ),
            (
                "postgresql://h?sslrootcert=/a%20b+@&sslmode=allow",
                "postgresql://h",
            ),
            (
                r"sslmode = allow host=h sslrootcert='/a b+@' password='\' sslmode=x'",
                r"host=h password='\' sslmode=x'",
            ),
            (
                r"host=h sslrootcert=/a\ b+@ sslmode=require sslmode=allow",
                "host=h",
            ),
        ] {
            let (config, settings) = parse(text).unwrap();
            assert_eq!(config, rest.parse().unwrap(), "{text}");
            assert_eq!(settings.0["sslmode"], "allow");
            assert_eq!(settings.0["sslrootcert"], "/a b+@");
        }
        for text in [
            "postgres://u:a/b?c=d@h",
            "postgres://u@%2Frun/d?",
            "postgres:///d?host=/run&",
            " host = h password=é=\\",
        ] {
            assert_eq!(parse(text).unwrap().0, text.parse().unwrap(), "{text}");
        }
    }

    #[test]
    fn a_complaint_names_the_setting_and_never_the_password() {
        for (text, words) in [
            ("postgres://u:hunter@h?sslcrl=x", "setting sslcrl"),
            ("postgres://u:hunter@h:x", "its port"),
            ("mysql://u:hunter@h?a=b", "must be like"),
            ("host=h password='hunter", "must be like"),
            ("postgres:///d", "no host"),
        ] {
            let error = parse(text).err().unwrap().to_string();
            assert!(
                error.contains(words) && !error.contains("hunter"),
                "{error}"
            );
        }
    }
}
