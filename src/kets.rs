//! Writes a probe's target for people.

use qle_report::Probe;

const MAX_TERMS: usize = 4;

pub fn target_in_words(probe: &Probe) -> String {
    probe.target.as_deref().map_or("each run's own target".into(), state_in_words)
}

/// Writes the first terms of a state. Amplitudes that differ only by a power of i share one factor.
fn state_in_words(amplitudes: &[[f64; 2]]) -> String {
    let width = amplitudes.len().max(2).ilog2() as usize;
    let terms = Vec::from_iter(amplitudes.iter().enumerate().filter(|(_, own)| **own != [0.0; 2]));
    let root = (terms.len() as f64).sqrt();
    let is_unit =
        |[re, im]: &[f64; 2]| re * im == 0.0 && ((re + im).abs() * root - 1.0).abs() < 1e-9;
    let is_even = terms.iter().all(|(_, amplitude)| is_unit(amplitude));
    let short = |number: f64| (number * 1e3).round() / 1e3 + 0.0;
    let mut text = String::new();
    for &(index, &[re, im]) in terms.iter().take(MAX_TERMS) {
        let is_negative = re * im == 0.0 && re + im < 0.0;
        text += match (text.is_empty(), is_negative) {
            (true, true) => "−",
            (true, false) => "",
            (false, true) => " − ",
            (false, false) => " + ",
        };
        let unit = if im == 0.0 { "" } else { "i" };
        let factor = match re * im {
            _ if is_even => unit.into(),
            0.0 => format!("{}{unit}", short((re + im).abs())),
            _ => format!("({}{:+}i)", short(re), short(im)),
        };
        text += &format!("{factor}|{index:0width$b}⟩");
    }
    text += if terms.len() > MAX_TERMS { " + …" } else { "" };
    if is_even && terms.len() > 1 { format!("({text})/√{}", terms.len()) } else { text }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_1_SQRT_2 as HALF;

    use super::state_in_words;

    #[test]
    fn a_state_is_written_as_a_textbook_would() {
        let zero = [0.0; 2];
        assert_eq!(state_in_words(&[zero, [HALF, 0.0], [-HALF, 0.0], zero]), "(|01⟩ − |10⟩)/√2");
        assert_eq!(state_in_words(&[[HALF, 0.0], [0.0, -HALF]]), "(|0⟩ − i|1⟩)/√2");
        assert_eq!(state_in_words(&[zero, [1.0, 0.0]]), "|1⟩");
        assert_eq!(state_in_words(&[[-0.6, 0.0], [0.48, 0.64]]), "−0.6|0⟩ + (0.48+0.64i)|1⟩");
        let even = [[0.125_f64.sqrt(), 0.0]; 8];
        assert_eq!(state_in_words(&even), "(|000⟩ + |001⟩ + |010⟩ + |011⟩ + …)/√8");
    }
}
