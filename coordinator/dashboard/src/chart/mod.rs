//! The sequence chart of a trace, as a figure. `web/chart*.js` draws the same chart in the page, where
//! it can be zoomed, and a test compares the two.

mod axis;
mod figure;
mod marks;

pub use self::figure::CHART_MARK;
use self::marks::Marks;
use super::Recording;

impl Recording {
    /// Returns the sequence chart, as an SVG file.
    pub fn chart(&self) -> String {
        figure::draw(&Marks::of(&self.lines))
    }
}
