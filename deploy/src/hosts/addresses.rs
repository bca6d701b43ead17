//! Where the launcher listens, and by which of its addresses a host reaches it.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use qle_proto::wire;
use qle_transport::{address, client};
use tokio::task::JoinSet;

use super::messages::Share;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// The head start that each address gets over the next.
const LEAD: Duration = Duration::from_millis(200);

const MAX_ADDRESSES: usize = 16;

/// Returns this machine's addresses that another machine could connect to.
fn own() -> impl Iterator<Item = IpAddr> {
    address::own(true).into_iter().chain(address::own(false))
}

/// Returns the default listen address: the IPv4 wildcard, unless this machine has only IPv6.
pub fn default_listen() -> SocketAddr {
    if own().next().is_some() && own().all(|address| address.is_ipv6()) {
        (Ipv6Addr::UNSPECIFIED, 0).into()
    } else {
        (Ipv4Addr::UNSPECIFIED, 0).into()
    }
}

pub fn offered(listening: SocketAddr) -> Vec<SocketAddr> {
    let served =
        own().filter(|&address| listening.ip().is_unspecified() && serves(listening, address));
    served.take(MAX_ADDRESSES).map(|address| (address, listening.port()).into()).collect()
}

fn serves(listening: SocketAddr, address: IpAddr) -> bool {
    listening.is_ipv6() || address.is_ipv4()
}

/// Returns the launcher's addresses to try, most likely first. The address that ssh came from is
/// first, unless it is loopback. Other hosts cannot connect to members that join over loopback.
fn candidates(listening: SocketAddr, offered: &[SocketAddr], ssh: &str) -> Vec<SocketAddr> {
    if !listening.ip().is_unspecified() {
        return vec![listening];
    }
    let client = ssh.split(' ').next().and_then(|word| word.parse::<IpAddr>().ok());
    let client = client.map(|ip| ip.to_canonical()).filter(|&ip| serves(listening, ip));
    let client = client.map(|ip| SocketAddr::new(ip, listening.port()));
    let others = offered.iter().copied().filter(|&address| Some(address) != client);
    let mut all: Vec<_> = client.into_iter().chain(others).collect();
    all.sort_by_key(|address| address.ip().is_loopback());
    if all.is_empty() {
        all.push((Ipv4Addr::LOCALHOST, listening.port()).into());
    }
    all
}

/// Returns the first address that presents the pinned certificate. No secret is sent to any
/// address.
pub async fn find_launcher(share: &Share) -> Option<SocketAddr> {
    let ssh = std::env::var("SSH_CONNECTION").unwrap_or_default();
    let mut attempts = JoinSet::new();
    for (address, rank) in candidates(share.listening, &share.addresses, &ssh).into_iter().zip(0..)
    {
        let peer = wire::Peer {
            address: address.to_string(),
            pin: share.pin.clone(),
            ..Default::default()
        };
        attempts.spawn(async move {
            tokio::time::sleep(LEAD * rank).await;
            (address, client::dial(&peer, CONNECT_TIMEOUT).await)
        });
    }
    while let Some(Ok((address, attempt))) = attempts.join_next().await {
        if attempt.is_ok() {
            return Some(address);
        }
    }
    None
}

/// Returns the address at which other hosts are most likely to reach this host. It prefers the
/// address that ssh has connected to.
pub fn likeliest_own() -> IpAddr {
    let ssh = std::env::var("SSH_CONNECTION").unwrap_or_default();
    let server = ssh.split(' ').nth(2).and_then(|word| word.parse::<IpAddr>().ok());
    let server = server.map(|ip| ip.to_canonical()).filter(|ip| !ip.is_loopback());
    server.or_else(|| own().next()).unwrap_or(Ipv4Addr::LOCALHOST.into())
}

#[cfg(test)]
mod tests {
    fn order(listening: &str, ssh: &str) -> String {
        let offered = ["10.0.0.1:7", "10.0.1.1:7"].map(|text| text.parse().unwrap());
        format!("{:?}", super::candidates(listening.parse().unwrap(), &offered, ssh))
    }

    #[test]
    fn the_address_that_ssh_came_from_is_first_unless_it_is_loopback() {
        assert_eq!(order("0.0.0.0:7", "10.0.1.1 5 10.0.1.2 22"), "[10.0.1.1:7, 10.0.0.1:7]");
        assert_eq!(order("0.0.0.0:7", "127.0.0.1 5"), "[10.0.0.1:7, 10.0.1.1:7, 127.0.0.1:7]");
        assert_eq!(order("0.0.0.0:7", "fd00::1 5"), "[10.0.0.1:7, 10.0.1.1:7]");
        assert_eq!(order("[::]:7", "fd00::1 5"), "[[fd00::1]:7, 10.0.0.1:7, 10.0.1.1:7]");
        assert_eq!(order("10.0.0.1:7", "10.0.1.1 5"), "[10.0.0.1:7]");
    }
}
