//! An axis of a plot. It is linear, logarithmic if its values span decades, or a list of names.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};

/// The ratio of the largest value to the smallest at which an axis becomes logarithmic.
const DECADES: f64 = 100.0;

/// An axis whose coordinates are the values, their logarithms, or the indices of the names.
#[derive(Clone)]
pub(crate) struct Axis {
    range: Range<f64>,
    logarithmic: bool,
    /// The coordinate of 0 on a logarithmic axis. A break separates it from all other values.
    zero: Option<f64>,
    ticks: Vec<(f64, String)>,
}

impl Axis {
    /// Creates an axis of evenly spaced names.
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
            zero: None,
            ticks: ticks.collect(),
        }
    }

    /// Creates a logarithmic axis. Returns `None` unless the positive `values` span decades and no
    /// value is negative. The axis also covers the `others`, and shows the negative ones as 0.
    pub fn logarithmic(values: &[f64], others: &[f64]) -> Option<Self> {
        let (min, max) = extremes(values.iter().filter(|&&value| value > 0.0));
        if max < DECADES * min || values.iter().any(|&value| value < 0.0) {
            return None;
        }
        let (min, max) = extremes(values.iter().chain(others).filter(|&&value| value > 0.0));
        let (low, high) = (min.log10().floor(), max.log10().ceil());
        let every = ((high - low) / 10.0).ceil() as usize;
        let name = |power: i32| {
            if power.abs() < 5 { number(10_f64.powi(power)) } else { format!("1e{power}") }
        };
        let ticks = (low as i32..=high as i32)
            .step_by(every.max(1))
            .map(|power| (f64::from(power), name(power)));
        let has_zero = values.iter().chain(others).any(|&value| value <= 0.0);
        let zero = has_zero.then_some(low - (high - low) / 6.0);
        let ticks = zero.map(|zero| (zero, "0".into())).into_iter().chain(ticks).collect();
        let margin = (high - low) / 40.0;
        Some(Self {
            range: zero.unwrap_or(low) - margin..high + margin,
            logarithmic: true,
            zero,
            ticks,
        })
    }

    /// Creates a linear axis. The axis spans only the values, so that small differences are
    /// visible.
    pub fn linear(values: &[f64]) -> Self {
        let (min, max) = extremes(values.iter());
        // Ticks have twelve digits, so values that differ less are shown as one.
        let differ = max - min > 1e-10 * max.abs();
        let span = if differ { max - min } else { max.abs().max(1.0) / 10.0 };
        let power = 10_f64.powf((span / 8.0).log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|times| times * power)
            .into_iter()
            .find(|step| span / step <= 8.0)
            .unwrap_or(10.0 * power);
        let are_whole = values.iter().all(|value| value.fract() == 0.0);
        let step = if are_whole && span > 1.0 { step.max(1.0) } else { step };
        let (low, high) = ((min / step).floor(), (max / step).ceil());
        let low = low.min(high - 1.0);
        let ticks = (0..=(high - low) as u32).map(|index| (low + f64::from(index)) * step);
        let margin = (high - low) * step / 50.0;
        Self {
            range: low * step - margin..high * step + margin,
            logarithmic: false,
            zero: None,
            ticks: ticks.map(|tick| (tick, number(tick))).collect(),
        }
    }

    pub fn coordinate(&self, value: f64) -> f64 {
        match self.zero {
            Some(zero) if value <= 0.0 => zero,
            _ if self.logarithmic => value.log10(),
            _ => value,
        }
    }

    /// Where the axis breaks, between 0 and its first power of ten.
    pub fn break_point(&self) -> Option<f64> {
        Some(self.zero?.midpoint(self.ticks.get(1)?.0))
    }

    /// Whether a value is drawn at 0, on the far side of the axis break.
    pub fn is_apart(&self, value: f64) -> bool {
        self.zero.is_some() && value <= 0.0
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
    values.fold((f64::MAX, f64::MIN), |(min, max), &value| (min.min(value), max.max(value)))
}

fn number(value: f64) -> String {
    let value = qle_simulator::digits::significant(value) + 0.0;
    if value != 0.0 && !(1e-4..1e10).contains(&value.abs()) {
        format!("{value:e}")
    } else {
        value.to_string()
    }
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
        assert_eq!(axis.coordinate(10.0), 1.0);
        let gap = axis.coordinate(0.0)..axis.coordinate(0.01);
        assert!(gap.contains(&axis.break_point().unwrap()));
        assert_eq!(Axis::logarithmic(&[0.048, 24.0], &[]).unwrap().break_point(), None);
        assert!(Axis::logarithmic(&[-1.0, 0.048, 24.0], &[]).is_none());
        assert_eq!(names(Axis::linear(&[3.0, 5.0])), ["3", "4", "5"]);
        assert_eq!(names(axis), ["0", "0.01", "0.1", "1", "10", "100"]);
        assert_eq!(
            names(Axis::linear(&[0.12, 0.7])),
            ["0.1", "0.2", "0.3", "0.4", "0.5", "0.6", "0.7"]
        );
        assert_eq!(names(Axis::linear(&[0.0, 7e-20]))[..3], ["0", "1e-20", "2e-20"]);
    }
}
