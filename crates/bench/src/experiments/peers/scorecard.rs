//! The comparisons that are not a cell of the table of depths, gathered to be printed together.

use std::time::Duration;

use crate::report::{self, Target};

struct Line {
    work: String,
    sides: [f64; 2],
    show: fn(f64) -> String,
    target: Target,
}

#[derive(Default)]
pub struct Scorecard(Vec<Line>);

impl Scorecard {
    /// The first side is Graphite's. `work` says what the second is.
    pub fn add(&mut self, work: String, sides: [f64; 2], show: fn(f64) -> String, target: Target) {
        eprintln!("{work}: {} against {}", show(sides[0]), show(sides[1]));
        self.0.push(Line { work, sides, show, target });
    }

    pub fn times(&mut self, work: String, sides: [Duration; 2], target: Target) {
        self.add(work, sides.map(|side| side.as_secs_f64()), report::seconds, target);
    }

    pub fn rates(&mut self, work: String, sides: [f64; 2], target: Target) {
        self.add(work, sides, |rate| format!("{:.1}k/s", rate / 1e3), target);
    }

    pub fn print(&self) {
        report::comparison("Other work", "Graphite", "Other side");
        for Line { work, sides, show, target } in &self.0 {
            report::compare(work, *sides, *show, *target);
        }
    }
}
