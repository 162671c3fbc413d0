//! Checks the address that users type, by asking it for `/healthz`.

use super::Findings;
use crate::platform::http::Settings;
use crate::platform::outbound::{self, Hosts, Request};

const SUBJECT: &str = "public URL";

pub(super) async fn check(findings: &mut Findings, url: Option<&str>, settings: &Settings) {
    let Some(url) = url else {
        let words = "there is none, so links name the listening address; set UPRIGHT_PUBLIC_URL";
        return findings.warning(SUBJECT, words);
    };
    let is_https = url.starts_with("https://");
    match outbound::address(url) {
        Ok(_) => {}
        Err(_) if !is_https && url::Url::parse(url).is_ok() => {
            let words = "is not https, so passwords cross the network in clear and browsers \
                         refuse the live bench; put a proxy with a certificate in front";
            return findings.warning(SUBJECT, format!("{url} {words}"));
        }
        Err(_) => {
            let words = "it must be like https://lab.example.edu; correct UPRIGHT_PUBLIC_URL";
            return findings.problem(SUBJECT, words);
        }
    }
    let request = Request::get(&format!("{url}/healthz"), "text/plain");
    match Hosts::of([url]).send(request).await {
        Ok(_) => findings.ok(SUBJECT, format!("{url} answers")),
        // The server may not have been started yet.
        Err(fault) => findings.warning(
            SUBJECT,
            format!("{fault}; if the server is running, check the proxy and UPRIGHT_PUBLIC_URL"),
        ),
    }
    if is_https && settings.trusted_proxies.is_empty() {
        let words = "no proxy is trusted, so all visitors share one limit on sign-ins; \
                     put the proxy's address in UPRIGHT_TRUSTED_PROXY";
        findings.warning(SUBJECT, words);
    }
}
