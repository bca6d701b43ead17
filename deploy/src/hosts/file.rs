//! The host file, and how many parties each of its hosts gets.

use std::collections::HashMap;
use std::net::Ipv6Addr;
use std::path::{Path, PathBuf};

use qle_scenario::input::{excerpt, number};
use qle_scenario::{InputError, read_text};

const MAX_SLOTS: usize = 1_000_000;
const MAX_HOST_LENGTH: usize = 320;
const FORM: &str = "a line for each host, such as `lab1` or `me@lab2 slots=4`";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Host {
    /// `[user@]host`, as ssh takes it.
    pub(super) destination: String,
    pub(super) slots: Slots,
}

/// How many parties a host can take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Slots {
    Listed(usize),
    /// One for each core. The file names the host once, with no number.
    Cores,
}

impl Slots {
    /// The number of slots without asking the host.
    fn at_least(self) -> usize {
        match self {
            Self::Listed(slots) => slots,
            Self::Cores => 1,
        }
    }
}

pub struct HostFile {
    path: PathBuf,
    hosts: Vec<Host>,
}

impl HostFile {
    pub fn read(path: &Path) -> Result<Self, InputError> {
        Self::parse(path, &read_text(path)?)
    }

    fn parse(path: &Path, text: &str) -> Result<Self, InputError> {
        let (mut hosts, mut places) = (Vec::<Host>::new(), HashMap::new());
        for (line, number) in text.lines().zip(1..) {
            let line = line.split('#').next().unwrap_or_default().trim();
            if line.is_empty() {
                continue;
            }
            let Host { destination, slots } = parse_line(line)
                .map_err(|error| error.at(format!("{}, line {number}", path.display())))?;
            // Batch systems write a host once for each of its slots.
            let place = *places.entry(destination.clone()).or_insert(hosts.len());
            match hosts.get_mut(place) {
                Some(host) => {
                    host.slots =
                        Slots::Listed(host.slots.at_least().saturating_add(slots.at_least()));
                }
                None => hosts.push(Host { destination, slots }),
            }
        }
        if hosts.is_empty() {
            return Err(InputError::new("the file names no host").advise(FORM).at(path.display()));
        }
        Ok(Self { path: path.into(), hosts })
    }

    /// Returns the hosts that may be needed, in order. A bare host has one slot if that makes enough.
    /// Otherwise it has one for each core, as in Open MPI.
    pub fn place(&self, parties: usize) -> Result<Vec<Host>, InputError> {
        let mut left = parties;
        let fill = |host: &Host| {
            let slots = host.slots.at_least().min(left);
            left -= slots;
            (slots > 0).then(|| Host { slots: Slots::Listed(slots), ..host.clone() })
        };
        let needed = self.hosts.iter().map_while(fill).collect();
        if left == 0 {
            Ok(needed)
        } else if self.has_bare_host() {
            Ok(self.hosts.clone())
        } else {
            Err(self.too_few_slots(parties, parties - left))
        }
    }

    pub(super) fn too_few_slots(&self, parties: usize, slots: usize) -> InputError {
        let counting =
            if self.has_bare_host() { ", at one for each core of a bare host" } else { "" };
        let cause = format!(
            "too few slots: the network has {parties} parties, and the hosts have room for {slots}{counting}"
        );
        let advice = format!(
            "more hosts, or `slots={}` after each host",
            parties.div_ceil(self.hosts.len())
        );
        InputError::new(cause).advise(advice).at(self.path.display())
    }

    fn has_bare_host(&self) -> bool {
        self.hosts.iter().any(|host| host.slots == Slots::Cores)
    }
}

fn parse_line(line: &str) -> Result<Host, InputError> {
    // Spaces may stand around an equals sign.
    let line = Vec::from_iter(line.split('=').map(str::trim)).join("=");
    let mut words = line.split_whitespace();
    let destination = destination(words.next().unwrap_or_default())?;
    let (mut slots, mut max_slots) = (None, None);
    for word in words {
        let (key, value) = word.split_once('=').unwrap_or_default();
        let (key, count) = match key.to_ascii_lowercase().as_str() {
            "slots" => ("slots", &mut slots),
            "max_slots" | "max-slots" => ("max_slots", &mut max_slots),
            _ => {
                let word = excerpt(word);
                let cause =
                    format!("only `slots=N` and `max_slots=N` may follow a host, not `{word}`");
                return Err(InputError::new(cause).advise(FORM));
            }
        };
        if count.replace(number(key, value, 1..=MAX_SLOTS)?).is_some() {
            return Err(InputError::new(format!("{key} is given twice")).advise(FORM));
        }
    }
    if max_slots.is_some() && slots > max_slots {
        return Err(InputError::new("slots is above max_slots").advise("leaving out max_slots"));
    }
    // As in Open MPI, `max_slots` alone gives the slots too.
    Ok(Host { destination, slots: slots.or(max_slots).map_or(Slots::Cores, Slots::Listed) })
}

/// Parses `[user@]host`. Only plain names are accepted, because ssh may pass the text to a shell in
/// a `ProxyCommand`.
fn destination(text: &str) -> Result<String, InputError> {
    let refusal = |cause| InputError::new(format!("`{}` {cause}", excerpt(text)));
    let (user, host) =
        text.rsplit_once('@').map_or((None, text), |(user, host)| (Some(user), host));
    if text.starts_with('-') || host.starts_with('-') {
        return Err(refusal("is no host: it begins with `-`, as an option of ssh does")
            .advise("the host alone, with options in --ssh or in ~/.ssh/config"));
    }
    let is_name = |name: &str, signs: &str| {
        !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || signs.contains(c))
    };
    let bare = host.strip_prefix('[').and_then(|host| host.strip_suffix(']')).unwrap_or(host);
    let (address, zone) = bare.split_once('%').unwrap_or((bare, "0"));
    let is_ipv6 = address.parse::<Ipv6Addr>().is_ok() && is_name(zone, "-._");
    if !is_ipv6 && host.rsplit_once(':').is_some_and(|(_, end)| end.parse::<u32>().is_ok()) {
        return Err(refusal("ends in a number, which could be a port or a count of slots")
            .advise("`slots=N` after a space, or `Port` in ~/.ssh/config"));
    }
    let is_plain =
        (is_ipv6 || is_name(host, "-._+")) && user.is_none_or(|user| is_name(user, "-._+@"));
    if !is_plain || text.len() > MAX_HOST_LENGTH {
        return Err(refusal("is not of the form [user@]host").advise(FORM));
    }
    Ok(user.map_or(bare.into(), |user| format!("{user}@{bare}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn placed(text: &str, parties: usize) -> Result<String, InputError> {
        let hosts = HostFile::parse(Path::new("f"), text)?.place(parties)?;
        let show = |host: &Host| match host.slots {
            Slots::Listed(slots) => format!("{}*{slots}", host.destination),
            Slots::Cores => format!("{}*cores", host.destination),
        };
        Ok(Vec::from_iter(hosts.iter().map(show)).join(" "))
    }

    #[test]
    fn hosts_are_filled_in_order_and_a_repeated_one_adds_up() {
        let text = "# lab\n a\n\nme@b\tSlots = 3 # fast\na\nc";
        assert_eq!(placed(text, 6).unwrap(), "a*2 me@b*3 c*1");
        assert_eq!(placed(text, 3).unwrap(), "a*2 me@b*1");
    }

    #[test]
    fn only_a_bare_host_gets_its_cores_and_only_if_the_listed_slots_are_too_few() {
        let text = "a\nb slots=1\nc\na\nd max_slots=2";
        assert_eq!(placed(text, 6).unwrap(), "a*2 b*1 c*1 d*2");
        assert_eq!(placed(text, 7).unwrap(), "a*2 b*1 c*cores d*2");
        let error = placed(&text.replace('c', "c slots=1"), 7).unwrap_err();
        assert!(error.to_string().contains("room for 6\n"));
    }

    #[test]
    fn max_slots_gives_the_slots_only_where_it_stands_alone() {
        let text = "a slots=2 max_slots=8\nb max-slots=3\nc max-slots = 4 slots = 1\nd";
        assert_eq!(placed(text, 7).unwrap(), "a*2 b*3 c*1 d*1");
    }

    #[test]
    fn addresses_are_written_as_ssh_takes_them() {
        let hosts = placed("10.0.0.1\nme@[::1]\nfe80::1%eth0\nme@realm@b", 4);
        assert_eq!(hosts.unwrap(), "10.0.0.1*1 me@::1*1 fe80::1%eth0*1 me@realm@b*1");
    }

    #[test]
    fn a_line_that_could_be_misread_is_refused_by_its_number() {
        let lines = [
            "-v",
            "me@-v",
            "a:4",
            "[::1]:22",
            "a b",
            "a,b",
            "a;b",
            "@a",
            "me@",
            "[a]",
            "slots=2",
            "a slots=0",
            "a slots=",
            "a slots=2 slots=3",
            "a slots=3 max_slots=2",
            "a max_slots=2 max-slots=2",
            "a cpus=2",
            "a\x1b[2J",
        ];
        for line in lines {
            let error = placed(&format!("good\n{line}"), 1).unwrap_err().to_string();
            assert!(error.starts_with("f, line 2: ") && error.contains("try:"), "{error}");
            assert!(!error.contains('\x1b'));
        }
    }
}
