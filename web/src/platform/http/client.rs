//! The address that a request came from.

use std::net::{IpAddr, Ipv4Addr};

use actix_web::HttpRequest;
use actix_web::http::header::X_FORWARDED_FOR;

use crate::platform::app::App;

pub(crate) fn client_address(app: &App, request: &HttpRequest) -> IpAddr {
    let peer = request.peer_addr();
    let peer = peer.map_or(Ipv4Addr::UNSPECIFIED.into(), |peer| peer.ip());
    let lines = request.headers().get_all(X_FORWARDED_FOR);
    let lines: Vec<_> = lines
        .map(|line| String::from_utf8_lossy(line.as_bytes()))
        .collect();
    behind_proxies(peer, &lines.join(","), &app.settings.trusted_proxies)
}

/// Each proxy adds its own peer on the right, so the list is true only as far as they are trusted.
fn behind_proxies(peer: IpAddr, forwarded_for: &str, trusted: &[IpAddr]) -> IpAddr {
    let mut client = peer.to_canonical();
    for hop in forwarded_for.rsplit(',') {
        match hop.trim().parse::<IpAddr>() {
            Ok(hop) if trusted.contains(&client) => client = hop.to_canonical(),
            _ => break,
        }
    }
    client
}

#[cfg(test)]
mod tests {
    use super::behind_proxies;

    #[test]
    fn only_a_trusted_proxy_can_name_the_client() {
        let trusted = ["127.0.0.1", "192.0.2.9"].map(|address| address.parse().unwrap());
        for (peer, header, client) in [
            ("192.0.2.1", "192.0.2.2", "192.0.2.1"),
            ("127.0.0.1", "192.0.2.3, 192.0.2.2", "192.0.2.2"),
            ("::ffff:127.0.0.1", "192.0.2.3,192.0.2.9", "192.0.2.3"),
            ("127.0.0.1", "192.0.2.3, nonsense", "127.0.0.1"),
            ("127.0.0.1", "", "127.0.0.1"),
        ] {
            let found = behind_proxies(peer.parse().unwrap(), header, &trusted);
            assert_eq!(found.to_string(), client);
        }
    }
}
