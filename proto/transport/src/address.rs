//! Addresses as people write them: a name, an IPv4 address, or an IPv6 address in brackets.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};

/// The most addresses that a member offers beside its first.
pub const MAX_OTHER_ADDRESSES: usize = 16;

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

/// The address by which a process on this machine connects to a server that listens on `listening`.
pub fn from_this_machine(listening: SocketAddr) -> SocketAddr {
    match listening.ip().is_unspecified() {
        true => SocketAddr::new(loopback(listening.is_ipv4()), listening.port()),
        false => listening,
    }
}

/// Returns `address` if it is on loopback, and otherwise its port on loopback.
pub fn on_loopback(address: SocketAddr) -> SocketAddr {
    match address.ip().is_loopback() {
        true => address,
        false => SocketAddr::new(loopback(address.is_ipv4()), address.port()),
    }
}

/// Whether every connection to this `HOST:PORT` stays on loopback. A name is looked up.
pub fn is_loopback(address: &str) -> bool {
    let is_loopback = |found| from_this_machine(found).ip().to_canonical().is_loopback();
    address.to_socket_addrs().is_ok_and(|mut found| found.all(is_loopback))
}

/// Whether another machine may connect to a process that listens and advertises so.
pub fn is_public(listen: Option<SocketAddr>, advertise: Option<&str>) -> bool {
    listen.is_some_and(|address| !address.ip().is_loopback())
        || advertise.is_some_and(|host| !is_loopback(&with_port(host, 1)))
}

pub fn loopback(ipv4: bool) -> IpAddr {
    if ipv4 { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() }
}

/// This machine's addresses that another machine could connect to, the likeliest first: that of the
/// default route, then real interfaces, then those of containers and virtual machines.
pub fn own(ipv4: bool) -> Vec<IpAddr> {
    const VIRTUAL: [&str; 8] =
        ["docker", "br-", "veth", "virbr", "vboxnet", "vmnet", "virtualbox", "vmware"];
    let mut interfaces = if_addrs::get_if_addrs().unwrap_or_default();
    interfaces.retain(|interface| {
        !interface.is_loopback() && !interface.is_link_local() && interface.ip().is_ipv4() == ipv4
    });
    let routed = of_default_route(ipv4);
    interfaces.sort_by_key(|interface| {
        let name = interface.name.to_lowercase();
        (Some(interface.ip()) != routed, VIRTUAL.iter().any(|start| name.starts_with(start)))
    });
    interfaces.iter().map(if_addrs::Interface::ip).collect()
}

/// The local address of the default route. Connecting a UDP socket only looks the route up, and
/// sends nothing. The destination addresses are reserved for documentation.
fn of_default_route(ipv4: bool) -> Option<IpAddr> {
    let (any, far): (IpAddr, IpAddr) = if ipv4 {
        (Ipv4Addr::UNSPECIFIED.into(), [203, 0, 113, 1].into())
    } else {
        (Ipv6Addr::UNSPECIFIED.into(), [0x2001, 0xdb8, 0, 0, 0, 0, 0, 1].into())
    };
    let socket = UdpSocket::bind((any, 0)).ok()?;
    socket.connect((far, 9)).ok()?;
    Some(socket.local_addr().ok()?.ip())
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
