//! Markdown tables, printed a row at a time as results arrive.

use std::time::Duration;

/// What a ratio should be.
#[derive(Clone, Copy)]
pub enum Target {
    AtMost(f64),
    Below(f64),
    Above(f64),
    AtLeast(f64),
    /// Met up to a quarter over, which the table says.
    About(f64),
    None,
}

impl Target {
    pub fn judge(self, ratio: f64) -> String {
        let (wording, met) = match self {
            Self::AtMost(limit) => (format!("at most {limit}"), ratio <= limit),
            Self::Below(limit) => (format!("below {limit}"), ratio < limit),
            Self::Above(limit) => (format!("above {limit}"), ratio > limit),
            Self::AtLeast(limit) => (format!("at least {limit}"), ratio >= limit),
            Self::About(aim) => {
                (format!("about {aim} (at most {})", aim * 1.25), ratio <= aim * 1.25)
            }
            Self::None => return "none".to_owned(),
        };
        format!("{wording}: {}", if met { "met" } else { "**missed**" })
    }
}

pub fn table(title: &str, columns: &[&str]) {
    println!("\n### {title}\n\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

pub fn row(cells: &[String]) {
    println!("| {} |", cells.join(" | "));
}

/// Starts a table for [`compare`] and [`compare_times`].
pub fn comparison(title: &str, first: &str, second: &str) {
    table(title, &["Case", first, second, "Ratio", "Target"]);
}

/// The ratio is the first side over the second.
pub fn compare(case: &str, sides: [f64; 2], show: fn(f64) -> String, target: Target) {
    let (ratio, [first, second]) = (sides[0] / sides[1], sides.map(show));
    row(&[case.to_owned(), first, second, format!("{ratio:.3}"), target.judge(ratio)]);
}

pub fn compare_times(case: &str, sides: [Duration; 2], target: Target) {
    compare(case, sides.map(|side| side.as_secs_f64()), seconds, target);
}

pub fn time(time: Duration) -> String {
    seconds(time.as_secs_f64())
}

/// With three digits.
pub fn seconds(seconds: f64) -> String {
    let (number, unit) = match seconds {
        1.0.. => (seconds, "s"),
        1e-3.. => (seconds * 1e3, "ms"),
        _ => (seconds * 1e6, "µs"),
    };
    format!("{number:.*} {unit}", usize::from(number < 100.0) + usize::from(number < 10.0))
}

pub fn megabytes(bytes: f64) -> String {
    format!("{:.1} MB", bytes / 1e6)
}

pub fn count(count: usize) -> String {
    match count {
        0..10_000 => count.to_string(),
        10_000..1_000_000 => format!("{:.0}k", count as f64 / 1e3),
        _ => format!("{:.1}M", count as f64 / 1e6),
    }
}
