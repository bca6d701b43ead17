//! How long the links are.

use std::collections::HashMap;

use qle_formats::{Edge, MAX_KM, is_same_length};
use qle_proto::Seat;

use super::Topology;
use crate::InputError;
use crate::input::number;
use crate::input::yaml::Node;

const EARTH_RADIUS_KM: f64 = 6371.0;

/// The rule for the length of links that do not state their own.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LinkKm {
    /// Whether to compute a link's length from the coordinates of its ends.
    geo: bool,
    fallback: Option<f64>,
}

impl LinkKm {
    /// Returns the same rule for a network that has no places.
    pub fn without_places(self) -> Self {
        Self { geo: false, ..self }
    }

    /// Parses `KM`, `geo` or `geo,KM`.
    pub fn parse(text: &str) -> Result<Self, InputError> {
        let (geo, fallback) = match text.trim().to_ascii_lowercase().as_str() {
            "geo" => (true, Ok(None)),
            text => match text.split_once(',').filter(|(word, _)| word.trim() == "geo") {
                Some((_, km)) => (true, read_km(km).map(Some)),
                None => (false, read_km(text).map(Some)),
            },
        };
        let advice = "kilometres from 0 up, `geo`, or `geo,100` for links without coordinates";
        Ok(Self { geo, fallback: fallback.map_err(|error| error.advise(advice))? })
    }
}

pub(crate) fn read_km(text: &str) -> Result<f64, InputError> {
    number("a length in km", text, 0.0..=MAX_KM)
}

/// Reads a list of places. Each is `[longitude, latitude]`, or `[]` for none.
pub(crate) fn read_places(node: &Node) -> Result<Vec<Option<[f64; 2]>>, InputError> {
    let place = |node: &Node| match node.list("a place")? {
        [] => Ok(None),
        [lon, lat] => Ok(Some([
            lon.scalar("a longitude", |text| number("a longitude", text, -360.0..=360.0))?,
            lat.scalar("a latitude", |text| {
                number("a latitude", text, -90.0..=90.0).map_err(|error| {
                    error.advise("the longitude first, and a latitude from -90 to 90")
                })
            })?,
        ])),
        _ => Err(node
            .error("a place has two coordinates")
            .advise("`[longitude, latitude]`, or `[]` for none")),
    };
    node.list("places")?.iter().map(place).collect()
}

/// Merges each edge with its reverse. The merged edge has the length that either of the two states.
/// `describe` names a node in the error for two different lengths.
pub(super) fn merge_opposite_edges(
    edges: impl Iterator<Item = Edge>,
    describe: impl Fn(usize) -> String,
) -> Result<Vec<Edge>, InputError> {
    let (mut merged, mut places) = (Vec::<Edge>::new(), HashMap::new());
    for edge in edges {
        let [from, to] = edge.ends;
        let place =
            *places.entry([from.min(to) as u16, from.max(to) as u16]).or_insert(merged.len());
        let Some(first) = merged.get_mut(place) else {
            merged.push(edge);
            continue;
        };
        if let Some((there, back)) = first.km.zip(edge.km)
            && !is_same_length(there, back)
        {
            let cause = format!(
                "the two-way link from {} to {} has two lengths: {there} km, and {back} km on the way back",
                describe(to),
                describe(from)
            );
            return Err(InputError::new(cause)
                .advise("the same length for both directions, or a length for only one"));
        }
        first.km = first.km.or(edge.km);
    }
    Ok(merged)
}

impl Topology {
    /// The length that the link with this index states for itself.
    pub fn own_km(&self, index: usize) -> Option<f64> {
        self.own_km.get(index).copied().flatten()
    }

    /// Checks that a `link-km` affects some link. A flag that affects none is refused. A file's key
    /// gets only a warning, because a stored scenario must still open when its network file has
    /// lengths.
    pub(crate) fn check_link_km(mut self, rule: LinkKm, is_flag: bool) -> Result<Self, InputError> {
        let is_given = rule.geo || rule.fallback.is_some();
        if !is_given || self.own_km.is_empty() || self.own_km.contains(&None) {
            return Ok(self);
        } else if is_flag {
            return Err(InputError::new(
                "--link-km affects no link, because every link has a length of its own",
            )
            .advise("leaving it out, or removing the lengths from the network"));
        }
        self.origin
            .warnings
            .push("`link-km` has no effect, as every link has a length of its own".into());
        Ok(self)
    }

    /// Returns the length in km of each link that has a length.
    pub(crate) fn lengths(&self, rule: LinkKm) -> Result<Vec<Option<f64>>, InputError> {
        let place = |seat: Seat| self.places.get(seat.index()).copied().flatten().ok_or(seat);
        let length = |(index, link): (usize, &super::Link)| {
            if let Some(own) = self.own_km(index) {
                return Ok(Some(own));
            } else if !rule.geo {
                return Ok(rule.fallback);
            }
            let measured =
                place(link.from.seat).and_then(|from| Ok(great_circle(from, place(link.to.seat)?)));
            measured.or_else(|seat| rule.fallback.ok_or(seat)).map(Some).map_err(|seat| {
                InputError::new(format!("{} has no longitude and latitude", self.describe(seat)))
                    .advise("a length for such links, as in --link-km geo,100; or `places` in the scenario")
            })
        };
        self.links.iter().enumerate().map(length).collect()
    }
}

/// The great-circle distance in km, by the haversine formula, which stays accurate for nearby
/// places.
fn great_circle(from: [f64; 2], to: [f64; 2]) -> f64 {
    let ([lon_a, lat_a], [lon_b, lat_b]) = (from.map(f64::to_radians), to.map(f64::to_radians));
    let half = |angle: f64| (angle / 2.0).sin().powi(2);
    let chord = half(lat_b - lat_a) + lat_a.cos() * lat_b.cos() * half(lon_b - lon_a);
    2.0 * EARTH_RADIUS_KM * chord.sqrt().min(1.0).asin()
}
