//! Draws the marks of a sequence chart as SVG. Time runs down the page.

use std::collections::{HashMap, HashSet};

use qle_text::shortened;

use super::axis::Axis;
use super::marks::{Arrow, Marks};

/// How each figure begins.
pub const CHART_MARK: &str = r#"<svg xmlns="http://www.w3.org/2000/svg" class="qle-chart""#;

/// The page uses the same rules.
const STYLE: &str = include_str!("../../web/chart.css");

const LEFT: f64 = 84.0;
const TOP: f64 = 44.0;
const ROW: f64 = 20.0;
const LETTER: f64 = 7.3;
const MAX_WIDTH: f64 = 2400.0;
const MAX_HEIGHT: f64 = 4000.0;

struct Figure {
    axis: Axis,
    /// The pixels for each unit of the axis, and for each party.
    scale: f64,
    lane: f64,
    shapes: String,
    labels: String,
    /// The cells of a coarse grid that hold a label.
    taken: HashSet<(i64, i64)>,
}

pub(super) fn draw(marks: &Marks) -> String {
    let (axis, parties) = (Axis::new(marks.moments()), marks.names.len().max(1) as f64);
    let scale = (ROW / axis.pad).min(MAX_HEIGHT / axis.end());
    let lane = (MAX_WIDTH / parties).min(220.0);
    let (width, height) = (LEFT + lane * (parties + 0.3), TOP + axis.end() * scale + ROW);
    let mut figure = Figure {
        axis,
        scale,
        lane,
        shapes: String::new(),
        labels: String::new(),
        taken: HashSet::new(),
    };
    figure.draw_frame(marks, width, height);
    figure.draw_spans(marks, height);
    figure.draw_notes(marks);
    figure.draw_arrows(marks);
    let Figure { shapes, labels, .. } = figure;
    format!(
        "{CHART_MARK} width=\"{width:.0}\" height=\"{height:.0}\" viewBox=\"0 0 {width:.0} {height:.0}\">\n\
         <style>{}</style>\n<rect class=\"paper\" width=\"100%\" height=\"100%\"/>\n{shapes}{labels}</svg>\n",
        escaped(STYLE)
    )
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

impl Figure {
    fn x(&self, seat: usize) -> f64 {
        LEFT + self.lane * (seat as f64 + 0.3)
    }

    fn y(&self, place: f64) -> f64 {
        TOP + place * self.scale
    }

    fn path(&mut self, class: &str, d: String) {
        self.shapes += &format!("<path class=\"{class}\" d=\"{d}\"/>\n");
    }

    /// Writes a text from `x` on, unless another is in its way. `anchor` is the share of it that lies
    /// before `x`.
    fn label(&mut self, class: &str, text: &str, (x, y): (f64, f64), anchor: f64) -> bool {
        let width = LETTER * text.chars().count() as f64;
        let left = x - anchor * width;
        let columns = (left / 8.0).floor() as i64..=((left + width) / 8.0).floor() as i64;
        let rows = ((y - 6.0) / 4.0).floor() as i64..=((y + 6.0) / 4.0).floor() as i64;
        let cells = rows.flat_map(|row| columns.clone().map(move |column| (column, row)));
        let is_free = !cells.clone().any(|cell| self.taken.contains(&cell));
        if is_free {
            self.taken.extend(cells);
            self.labels += &format!(
                "<text class=\"{class}\" x=\"{left:.1}\" y=\"{y:.1}\">{}</text>\n",
                escaped(text)
            );
        }
        is_free
    }

    fn fitted(&self, text: &str, lanes: f64) -> String {
        shortened(text, ((lanes * self.lane - 20.0) / LETTER).max(8.0) as usize - 1)
    }

    fn draw_frame(&mut self, marks: &Marks, width: f64, height: f64) {
        for (seat, name) in marks.names.iter().enumerate() {
            self.path("life", format!("M{:.1} 26V{height:.0}", self.x(seat)));
            self.label("name", &self.fitted(name, 0.8), (self.x(seat), 14.0), 0.5);
        }
        for (place, text) in self.axis.ticks(1.5 * ROW / self.scale) {
            let y = self.y(place);
            self.path("rule", format!("M{LEFT} {y:.1}H{width:.0}"));
            self.label("time", &text, (2.0, y), 0.0);
        }
    }

    fn draw_spans(&mut self, marks: &Marks, height: f64) {
        for span in &marks.spans {
            let top = self.y(self.axis.place(span.from));
            let length = (span.to.map_or(height, |to| self.y(self.axis.place(to))) - top).max(4.0);
            let half = if span.style == "down" { 4.0 } else { 0.3 * self.lane };
            for &seat in &span.seats {
                self.path(
                    span.style,
                    format!(
                        "M{:.1} {top:.1}h{:.1}v{length:.1}h{:.1}z",
                        self.x(seat) - half,
                        2.0 * half,
                        -2.0 * half
                    ),
                );
            }
            if let Some(&seat) = span.seats.first().filter(|_| span.style == "partition") {
                self.label("failure", "cut off", (self.x(seat) - 6.0, top + 8.0), 1.0);
            }
        }
    }

    fn draw_notes(&mut self, marks: &Marks) {
        // The rarer kinds of notes get the room first.
        for style in ["failure", "record", "end", "print", "measure", "timeout"] {
            let mut last_rows = HashMap::new();
            for note in marks.notes.iter().filter(|note| note.style == style) {
                let (x, y) = (self.x(note.seat), self.y(self.axis.place(note.at)));
                if last_rows.insert(note.seat, (y / 3.0) as i64) != Some((y / 3.0) as i64) {
                    self.path(&format!("dot {style}"), format!("M{x:.1} {y:.1}h0"));
                    self.label(style, &self.fitted(&note.text, 1.0), (x + 8.0, y), 0.0);
                }
            }
        }
    }

    fn draw_arrows(&mut self, marks: &Marks) {
        let mut last_rows = HashMap::new();
        for Arrow { seats, from, to, text, style } in &marks.arrows {
            let (x, y) = (self.x(seats[0]), self.y(self.axis.place(*from)));
            // Of the arrows that would cover each other, one is enough.
            if last_rows.insert((seats, style), (y / 3.0) as i64) == Some((y / 3.0) as i64) {
                continue;
            }
            let end = self.y(self.axis.place(to.unwrap_or((from.0, from.1.saturating_add(1), 0))));
            let share = if *style == "lost" || to.is_none() { 0.6 } else { 1.0 };
            let (dx, dy) = (share * (self.x(seats[1]) - x), share * (end - y));
            let tip = match *style {
                "lost" => "m-4-4l8 8m0-8l-8 8".into(),
                _ if to.is_none() => "m-2-6v12m4 0v-12".into(),
                _ => {
                    let [a, b] = [2.75, -2.75].map(|turn: f64| (dy.atan2(dx) + turn).sin_cos());
                    format!(
                        "m{:.1} {:.1}L{:.1} {:.1}l{:.1} {:.1}",
                        8.0 * a.1,
                        8.0 * a.0,
                        x + dx,
                        y + dy,
                        8.0 * b.1,
                        8.0 * b.0
                    )
                }
            };
            self.path(&format!("flight {style}"), format!("M{x:.1} {y:.1}l{dx:.1} {dy:.1}"));
            self.path(&format!("tip {style}"), format!("M{:.1} {:.1}{tip}", x + dx, y + dy));
            let is_whole = ["classical", "quantum"].contains(style);
            let text = self.fitted(text, 0.9)
                + &if is_whole { String::new() } else { format!(" ({style})") };
            let near = (self.lane / 2.0 / dx.abs()).min(0.5);
            [near, 1.0 - near, 0.5, near / 2.0, 1.0 - near / 2.0]
                .iter()
                .any(|t| self.label(style, &text, (x + t * dx, y + t * dy - 8.0), 0.5));
        }
    }
}
