//! Shows a traceback once, however many parties print it.

use std::collections::BTreeMap;

use qle_proto::{Round, Seat};
use qle_scenario::Topology;

/// A party that prints this many lines after a traceback has not ended with it.
const MAX_HELD_LINES: usize = 100;

/// Nor has a party whose run goes on for this many rounds.
const MAX_HELD_ROUNDS: u64 = 2;

/// The most parties that a note lists.
const MAX_LISTED: usize = 8;

/// Holds what a party prints from the start of a traceback of Python, until the others have had the
/// time to print theirs. Each method returns the lines to show now.
pub struct Tracebacks<'a> {
    topology: &'a Topology,
    held: BTreeMap<Seat, Vec<String>>,
    round: u64,
    /// The round in which the first held line was printed.
    since: u64,
}

impl<'a> Tracebacks<'a> {
    pub fn new(topology: &'a Topology) -> Self {
        Self { topology, held: BTreeMap::new(), round: 0, since: 0 }
    }

    pub fn add(&mut self, seat: Seat, line: &str) -> Vec<String> {
        // A syntax error has no heading.
        let begins = line == "Traceback (most recent call last):" || is_frame(line);
        if !begins && !self.held.contains_key(&seat) {
            return vec![self.labelled(seat, line)];
        } else if self.held.is_empty() {
            self.since = self.round;
        }
        let lines = self.held.entry(seat).or_default();
        lines.push(line.into());
        if lines.len() < MAX_HELD_LINES { Vec::new() } else { self.release() }
    }

    pub fn reach(&mut self, round: Round) -> Vec<String> {
        self.round = round.0;
        let is_due = !self.held.is_empty() && round.0.saturating_sub(self.since) >= MAX_HELD_ROUNDS;
        if is_due { self.release() } else { Vec::new() }
    }

    /// Returns all that is held. Of a traceback with the same frames as an earlier one, only the lines
    /// that differ are left.
    pub fn release(&mut self) -> Vec<String> {
        let mut held = Vec::from_iter(std::mem::take(&mut self.held));
        let mut shown = Vec::new();
        while let Some((_, first)) = held.first().cloned() {
            let same =
                Vec::from_iter(held.extract_if(.., |(_, lines)| frames(lines).eq(frames(&first))));
            let (seats, texts): (Vec<_>, Vec<_>) = same.into_iter().unzip();
            let shared =
                |lines: &[String]| lines.iter().zip(&first).take_while(|(a, b)| a == b).count();
            for (index, (&seat, lines)) in seats.iter().zip(&texts).enumerate() {
                if !texts[..index].contains(lines) {
                    let own = &lines[if index == 0 { 0 } else { shared(lines) }..];
                    shown.extend(own.iter().map(|line| self.labelled(seat, line)));
                }
            }
            shown.extend(self.note(&seats));
        }
        shown
    }

    fn labelled(&self, seat: Seat, line: &str) -> String {
        format!("{}: {line}", self.topology.describe(seat))
    }

    fn note(&self, seats: &[Seat]) -> Option<String> {
        let (count, parties) = (seats.len(), self.topology.parties());
        let more = if count > MAX_LISTED { ", …" } else { "" };
        let listed = Vec::from_iter(seats.iter().take(MAX_LISTED).map(Seat::to_string)).join(", ");
        match count {
            1 => None,
            _ if count == parties => Some(format!("note: all {count} parties had this traceback")),
            _ => Some(format!(
                "note: {count} parties of {parties} had this traceback: {listed}{more}"
            )),
        }
    }
}

/// Whether a line names a frame of a traceback.
pub fn is_frame(line: &str) -> bool {
    line.starts_with("  File \"") && line.contains("\", line ")
}

fn frames(lines: &[String]) -> impl Iterator<Item = &String> {
    lines.iter().filter(|line| is_frame(line))
}
