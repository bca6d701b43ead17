//! Places moments on the chart's axis. The axis follows the emulated clock, and is padded wherever
//! several things happen at one time.

/// An emulated time in nanoseconds, the rounds that have ended by then, and the row among one party's
/// marks of that time and round.
pub(super) type Moment = (u64, u64, u32);

pub(super) struct Axis {
    /// Each moment with its place, in order.
    places: Vec<(Moment, f64)>,
    /// The distance between two moments of one time.
    pub pad: f64,
}

impl Axis {
    pub fn new(mut moments: Vec<Moment>) -> Self {
        moments.push((0, 0, 0));
        moments.sort_unstable();
        moments.dedup();
        let times = moments.chunk_by(|a, b| a.0 == b.0).count();
        let end = moments.last().map_or(0, |last| last.0);
        let pad = if end > 0 { end as f64 / (2 * times) as f64 } else { 1.0 };
        let (mut pads, mut earlier) = (0.0, None);
        let place = |moment: Moment| {
            pads += if earlier.replace(moment.0) == Some(moment.0) { pad } else { 0.0 };
            (moment, moment.0 as f64 + pads)
        };
        Self { places: moments.into_iter().map(place).collect(), pad }
    }

    pub fn place(&self, moment: Moment) -> f64 {
        self.places
            .get(self.places.partition_point(|(other, _)| *other < moment))
            .map_or(0.0, |found| found.1)
    }

    pub fn end(&self) -> f64 {
        self.places.last().map_or(0.0, |last| last.1)
    }

    /// Places that are at least `gap` apart, each with a later time than the last. If no time passes,
    /// the rounds count.
    pub fn ticks(&self, gap: f64) -> Vec<(f64, String)> {
        let has_time = self.places.last().is_some_and(|(last, _)| last.0 > 0);
        let (mut ticks, mut last) = (Vec::new(), None);
        for &((time, round, _), place) in &self.places {
            let value = if has_time { time } else { round };
            if last.is_none_or(|(earlier, at)| value > earlier && place >= at + gap) {
                last = Some((value, place));
                ticks.push((
                    place,
                    match round {
                        _ if has_time => format!("{} ms", (time as f64 / 1e3).round() / 1e3),
                        0 => "start".into(),
                        _ => format!("round {round}"),
                    },
                ));
            }
        }
        ticks
    }
}
