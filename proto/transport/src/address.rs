//! Addresses as people write them: a name, an IPv4 address, or an IPv6 address in brackets.

use std::net::{Ipv6Addr, SocketAddr};

/// Whether the text has the form HOST:PORT.
pub fn is_complete(text: &str) -> bool {
    let is_name = |host: &str| {
        !host.is_empty()
            && host.len() < 256
            && host.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c))
    };
    let named = text
        .split_once(':')
        .is_some_and(|(host, port)| is_name(host) && port.parse::<u16>().is_ok());
    named || text.parse::<SocketAddr>().is_ok()
}

/// Adds `port` to a host that has none.
pub fn with_port(text: &str, port: u16) -> String {
    match text.parse::<Ipv6Addr>() {
        Ok(host) => SocketAddr::from((host, port)).to_string(),
        Err(_) if is_complete(text) => text.into(),
        Err(_) => format!("{text}:{port}"),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_port_is_added_only_where_there_is_none() {
        let completed = ["lab", "lab:9", "10.0.0.1", "::1", "[::1]", "[::1]:9"]
            .map(|text| super::with_port(text, 7));
        assert_eq!(completed, ["lab:7", "lab:9", "10.0.0.1:7", "[::1]:7", "[::1]:7", "[::1]:9"]);
        assert!(!["lab", ":7", "lab:x", "http://lab:7"].into_iter().any(super::is_complete));
    }
}
