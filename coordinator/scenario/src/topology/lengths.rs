//! How long the links are.

use qle_proto::Seat;

use super::Topology;
use crate::InputError;
use crate::input::number;
use crate::input::yaml::Node;

const EARTH_RADIUS_KM: f64 = 6371.0;

/// The longest link that is accepted. Light takes most of a day to cross it.
const MAX_KM: f64 = 1e10;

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

impl Topology {
    /// Returns the length in km of each link that has a length.
    pub(crate) fn lengths(&self, rule: LinkKm) -> Result<Vec<Option<f64>>, InputError> {
        let place = |seat: Seat| self.places.get(seat.index()).copied().flatten().ok_or(seat);
        let length = |(index, link): (usize, &super::Link)| {
            if let Some(&Some(own)) = self.own_km.get(index) {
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
