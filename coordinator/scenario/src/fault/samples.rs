//! Measured delays: a file with a number of milliseconds on each line, or saved `ping` output.

use std::path::Path;
use std::sync::Arc;

use super::MAX_MS;
use crate::InputError;
use crate::input::excerpt;

const MAX_SAMPLES: usize = 100_000;

/// How `ping` writes milliseconds, in the languages of Windows.
const MILLISECONDS: &[&str] = &["ms", "мс", "毫秒"];

/// Words in a header that show that the values are not in milliseconds.
const OTHER_UNITS: &[&str] =
    &["s", "sec", "secs", "seconds", "us", "µs", "μs", "usec", "microseconds", "ns", "nanoseconds"];

/// The errors that a spreadsheet writes in place of a value. They start with `#`, but are not
/// comments.
const SPREADSHEET_ERRORS: &[&str] =
    &["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!", "#ERROR!"];

#[derive(Debug, PartialEq)]
pub(super) struct Samples {
    pub ms: Arc<[f64]>,
    /// Whether the samples are round-trip times that `ping` has measured.
    pub are_round_trips: bool,
}

/// Parses inline samples, such as `12+15.5+40`.
pub(super) fn inline(text: &str) -> Option<Arc<[f64]>> {
    let values: Arc<[f64]> = text.split('+').map(milliseconds).collect::<Option<_>>()?;
    (2..=MAX_SAMPLES).contains(&values.len()).then_some(values)
}

fn milliseconds(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|ms| (0.0..=MAX_MS).contains(ms))
}

pub(super) fn parse(text: &str, path: &Path) -> Result<Samples, InputError> {
    let replies =
        text.lines().filter(|line| !line.contains("DUP!") && !line.trim_start().starts_with('#'));
    let mut ms: Vec<_> = replies.filter_map(round_trip).collect();
    let are_round_trips = !ms.is_empty();
    if !are_round_trips {
        ms = column(text, path)?;
    }
    let (cause, advice) = match ms.len() {
        0 => ("it has no samples", "a number of milliseconds on each line, or the output of ping"),
        1..=MAX_SAMPLES => return Ok(Samples { ms: ms.into(), are_round_trips }),
        _ => {
            ("it has more than 100,000 samples", "a random part of them, as `shuf -n 100000` gives")
        }
    };
    Err(InputError::new(cause).advise(advice).at(path.display()))
}

/// Parses the time in a reply of `ping`, such as `time=12.3 ms`, `Zeit=12ms` or `time<1ms`. The
/// summary lines do not match, because they have spaces around each `=`.
fn round_trip(line: &str) -> Option<f64> {
    line.match_indices(['=', '<']).find_map(|(at, _)| {
        let rest = &line[at + 1..];
        let is_in_number = |c: char| c.is_ascii_digit() || c == '.' || c == ',';
        let (value, unit) = rest.split_at(rest.find(|c| !is_in_number(c))?);
        let has_unit = MILLISECONDS.iter().any(|name| unit.trim_start().starts_with(name));
        milliseconds(&value.replace(',', ".")).filter(|_| has_unit)
    })
}

/// Parses one number from each line. Comments and a header are skipped.
fn column(text: &str, path: &Path) -> Result<Vec<f64>, InputError> {
    let mut values = Vec::new();
    let mut has_header = false;
    for (number, line) in (1..).zip(text.lines()) {
        let is_error = SPREADSHEET_ERRORS.iter().any(|error| line.trim_start().starts_with(error));
        let line = if is_error { line } else { line.split('#').next().unwrap_or_default() };
        let cell = line.trim_matches(|c: char| c.is_whitespace() || ",;\"".contains(c));
        let mut words = cell.split(|c: char| !c.is_alphabetic());
        let has_other_unit = words.any(|word| OTHER_UNITS.contains(&word.to_lowercase().as_str()));
        let is_header = values.is_empty() && !has_header && cell.starts_with(char::is_alphabetic);
        let advice = match milliseconds(cell.strip_suffix("ms").unwrap_or(cell)) {
            Some(ms) => {
                values.push(ms);
                continue;
            }
            None if cell.is_empty() => continue,
            None if has_other_unit => {
                "values in milliseconds, or scale=FACTOR with no unit in the file"
            }
            None if is_header && cell.parse::<f64>().is_err() && !cell.contains([',', ';']) => {
                has_header = true;
                continue;
            }
            None if cell.contains([',', ';', '\t']) => {
                "one number on each line, with a decimal point"
            }
            None => {
                "a number of milliseconds on each line, or the output of a ping that got replies"
            }
        };
        let error = InputError::new(format!("`{}` is no delay in milliseconds", excerpt(cell)));
        return Err(error.advise(advice).at(format!("{}, line {number}", path.display())));
    }
    Ok(values)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<f64>, String> {
        parse(text, Path::new("f")).map(|samples| samples.ms.to_vec()).map_err(|e| e.to_string())
    }

    #[test]
    fn only_the_replies_of_ping_are_samples() {
        let linux = "PING a (10.0.0.1) 56(84) bytes of data.\n\
            64 bytes from 10.0.0.1: icmp_seq=1 ttl=57 time=12.3 ms\n\
            64 bytes from 10.0.0.1: icmp_seq=1 ttl=57 time=99.0 ms (DUP!)\n\
            From 10.0.0.2 icmp_seq=2 Destination Host Unreachable\n\
            [1700000000.5] 64 bytes from 10.0.0.1: icmp_seq=3 ttl=57 time=140 ms\n\n\
            3 packets transmitted, 2 received, 33% packet loss, time 2003ms\n\
            rtt min/avg/max/mdev = 12.300/76.150/140.000/63.850 ms\n";
        assert_eq!(read(linux), Ok(vec![12.3, 140.0]));
        let windows = "Antwort von 10.0.0.1: Bytes=32 Zeit=14ms TTL=57\n\
            Request timed out.\nReply from 10.0.0.1: bytes=32 time<1ms TTL=57\n\
            Minimum = 0ms, Maximum = 14ms, Average = 7ms\n";
        assert_eq!(read(windows), Ok(vec![14.0, 1.0]));
    }

    #[test]
    fn a_column_may_have_a_header_comments_and_units() {
        assert_eq!(
            read("# lab\nrtt (ms)\n1.5\n\n\"2\",\n3 ms # slow\n1e2"),
            Ok(vec![1.5, 2.0, 3.0, 100.0])
        );
    }

    #[test]
    fn what_could_be_misread_is_refused_with_its_line() {
        for (text, line) in [
            ("1\n12,5", 2),
            ("delay (s)\n0.02", 1),
            ("1\n2 3", 2),
            ("-1", 1),
            ("1\n#DIV/0!", 2),
            ("NaN\n1", 1),
            ("a,b\n1,2", 1),
        ] {
            assert!(read(text).unwrap_err().starts_with(&format!("f, line {line}: ")), "{text}");
        }
        assert!(read("delay").unwrap_err().contains("no samples"));
    }
}
