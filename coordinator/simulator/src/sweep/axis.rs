//! An axis of a plot: linear, logarithmic where its values span decades, or of names.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};

/// Values that differ by this factor span decades.
const DECADES: f64 = 100.0;

/// Its coordinates are the values, their logarithms, or the places of the names.
#[derive(Clone)]
pub(super) struct Axis {
    range: Range<f64>,
    logarithmic: bool,
    ticks: Vec<(f64, String)>,
}

impl Axis {
    /// The values stand evenly apart, which suits 0, 0.001, 0.01 as well as names.
    pub fn of_names(names: &[String]) -> Self {
        let every = names.len().div_ceil(16).max(1);
        let ticks = names
            .iter()
            .enumerate()
            .step_by(every)
            .map(|(index, name)| (index as f64, name.clone()));
        Self {
            range: -0.5..names.len().max(1) as f64 - 0.5,
            logarithmic: false,
            ticks: ticks.collect(),
        }
    }

    /// `None` unless the positive `values` span decades. It has room for `others` too.
    pub fn logarithmic(values: &[f64], others: &[f64]) -> Option<Self> {
        let (least, most) = extremes(values.iter().filter(|&&value| value > 0.0));
        if most < DECADES * least {
            return None;
        }
        let (least, most) = extremes(values.iter().chain(others).filter(|&&value| value > 0.0));
        let (low, high) = (least.log10().floor(), most.log10().ceil());
        let every = ((high - low) / 10.0).ceil() as usize;
        let name = |power: i32| {
            if power.abs() < 5 { number(10_f64.powi(power)) } else { format!("1e{power}") }
        };
        let ticks = (low as i32..=high as i32)
            .step_by(every.max(1))
            .map(|power| (f64::from(power), name(power)));
        let margin = (high - low) / 40.0;
        Some(Self { range: low - margin..high + margin, logarithmic: true, ticks: ticks.collect() })
    }

    /// It spans only the values, so that small differences show.
    pub fn linear(values: &[f64]) -> Self {
        let (least, most) = extremes(values.iter());
        let span = if most > least { most - least } else { most.abs().max(1.0) / 10.0 };
        let power = 10_f64.powf((span / 8.0).log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|times| times * power)
            .into_iter()
            .find(|step| span / step <= 8.0)
            .unwrap_or(10.0 * power);
        let (low, high) = ((least / step).floor(), (most / step).ceil());
        let low = low.min(high - 1.0);
        let ticks = (0..=(high - low) as u32).map(|index| (low + f64::from(index)) * step);
        let margin = (high - low) * step / 50.0;
        Self {
            range: low * step - margin..high * step + margin,
            logarithmic: false,
            ticks: ticks.map(|tick| (tick, number(tick))).collect(),
        }
    }

    /// `None` for a value that a logarithm cannot show.
    pub fn coordinate(&self, value: f64) -> Option<f64> {
        if self.logarithmic { (value > 0.0).then(|| value.log10()) } else { Some(value) }
    }

    pub fn label(&self, coordinate: f64) -> String {
        self.ticks
            .iter()
            .find(|(tick, _)| *tick == coordinate)
            .map(|(_, name)| name.clone())
            .unwrap_or_default()
    }
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let share = (value - self.range.start) / (self.range.end - self.range.start);
        from + (share * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks.iter().map(|(tick, _)| *tick).collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

fn extremes<'a>(values: impl Iterator<Item = &'a f64>) -> (f64, f64) {
    values.fold((f64::MAX, f64::MIN), |(least, most), &value| (least.min(value), most.max(value)))
}

fn number(value: f64) -> String {
    let value = crate::outputs::significant(value) + 0.0;
    if value != 0.0 && value.abs() < 1e-4 { format!("{value:e}") } else { value.to_string() }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(axis: Axis) -> Vec<String> {
        axis.ticks.into_iter().map(|(_, name)| name).collect()
    }

    #[test]
    fn only_values_that_span_decades_get_a_logarithmic_axis() {
        assert!(Axis::logarithmic(&[0.0, 1.0, 99.0], &[1e-9]).is_none());
        assert!(Axis::logarithmic(&[0.0], &[]).is_none());
        let axis = Axis::logarithmic(&[0.0, 0.048, 24.0], &[]).unwrap();
        assert_eq!((axis.coordinate(10.0), axis.coordinate(0.0)), (Some(1.0), None));
        assert_eq!(names(axis), ["0.01", "0.1", "1", "10", "100"]);
        assert_eq!(
            names(Axis::linear(&[0.12, 0.7])),
            ["0.1", "0.2", "0.3", "0.4", "0.5", "0.6", "0.7"]
        );
        assert_eq!(names(Axis::linear(&[0.0, 7e-20]))[..3], ["0", "1e-20", "2e-20"]);
    }
}
