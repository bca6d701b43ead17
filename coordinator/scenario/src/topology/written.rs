//! The links of a scenario as they are written, before their ends have seats.

use std::collections::HashMap;

use qle_proto::{Port, Seat};

use super::{MAX_PARTIES, read_km};
use crate::InputError;
use crate::input::number;
use crate::input::yaml::{Mark, Node, Value};

const LINK_KEYS: &[&str] = &["from", "to", "from-port", "to-port", "km"];

#[derive(Debug)]
pub(super) struct ListedLink {
    pub ends: [(Seat, Option<Port>); 2],
    pub km: Option<f64>,
    pub mark: Mark,
}

#[derive(Default)]
pub(super) struct Written {
    /// The first mention of each distinct name.
    pub names: Vec<Node>,
    /// The links. The seat of each end is for now an index into `names`.
    pub links: Vec<ListedLink>,
}

impl Written {
    /// Reads a list of links.
    pub fn read(list: Option<&Node>) -> Result<Self, InputError> {
        let (mut written, mut places) = (Self::default(), HashMap::new());
        let Some(list) = list else { return Ok(written) };
        for link in list.list("links")? {
            let mut place = |(end, port): (&Node, _)| {
                let name = end.scalar("the end of a link", |name| Ok(name.to_owned()))?;
                let place = *places.entry(name).or_insert_with(|| {
                    written.names.push(end.clone());
                    written.names.len() - 1
                });
                Ok::<_, InputError>((Seat::from_index(place), port))
            };
            let [from, to] = written_ends(link)?;
            let ends = [place(from)?, place(to)?];
            written.links.push(ListedLink { ends, km: written_km(link)?, mark: link.mark.clone() });
        }
        Ok(written)
    }
}

fn written_km(link: &Node) -> Result<Option<f64>, InputError> {
    let Value::Map(_) = link.value else { return Ok(None) };
    let km = link.fields("a link", LINK_KEYS)?.into_iter().find(|(key, _)| *key == "km");
    km.map(|(key, value)| value.scalar(key, read_km)).transpose()
}

/// Reads a link's ends. A link is `[A, B]`, or `{from: A, to: B}` with optional `from-port`,
/// `to-port` and `km`.
fn written_ends(link: &Node) -> Result<[(&Node, Option<Port>); 2], InputError> {
    let (mut ends, mut ports) = ([None; 2], [None; 2]);
    match &link.value {
        Value::List(pair) if pair.len() == 2 => ends = [pair.first(), pair.last()],
        Value::Map(_) => {
            for (key, value) in
                link.fields("a link", LINK_KEYS)?.into_iter().filter(|(key, _)| *key != "km")
            {
                let side = usize::from(key.starts_with("to"));
                if key.ends_with("port") {
                    ports[side] = Some(Port(
                        value.scalar(key, |text| number(key, text, 1..=MAX_PARTIES as u32))?,
                    ));
                } else {
                    ends[side] = Some(value);
                }
            }
        }
        _ => {}
    }
    let [Some(from), Some(to)] = ends else {
        let advice = "`[0, 1]`, or `{from: 0, to: 1, from-port: 1, to-port: 2}`";
        return Err(link.error("a link must name its two ends").advise(advice));
    };
    Ok([(from, ports[0]), (to, ports[1])])
}
