//! Numbers as people write them: with either decimal mark, and with digits in groups.

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Mark {
    #[value(alias = ".")]
    Point,
    #[value(alias = ",")]
    Comma,
}

/// What a number has besides its whole digits.
pub(crate) struct Number {
    pub digits: usize,
    pub has_fraction: bool,
    pub has_exponent: bool,
}

/// Whether it is a bigint that prints as it is written, which `007` and `+1` do not.
#[inline]
pub(crate) fn is_integer(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text).as_bytes();
    match digits {
        [] | [b'0', ..] => text == "0",
        _ if digits.len() < 19 => digits.iter().all(u8::is_ascii_digit),
        _ => digits[0] != b'+' && text.parse::<i64>().is_ok(),
    }
}

/// The integer in `12.0` or `1e+05`, as tools write one that they hold as a float.
pub(crate) fn whole_part(text: &str) -> Option<i64> {
    if text.contains("e+") {
        // A spreadsheet's `1.2E+15` has lost digits, so a capital E is not read.
        return text
            .parse::<f64>()
            .ok()
            .filter(|number| number.fract() == 0.0 && number.abs() < 1e15)
            .map(|number| number as i64);
    }
    let (whole, zeros) = text.split_once(['.', ','])?;
    whole.parse().ok().filter(|_| is_integer(whole) && matches!(zeros, "0" | "00"))
}

fn take_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

/// Appends the number as SQL writes it. After `None`, what was appended is of no use.
pub(crate) fn normalize(text: &str, mark: Mark, out: &mut String) -> Option<Number> {
    let (mark, grouping) = if mark == Mark::Point { ('.', ',') } else { (',', '.') };
    let unsigned = text.strip_prefix(['-', '\u{2212}']).inspect(|_| out.push('-')).unwrap_or(text);
    let (first, mut rest) = take_digits(unsigned);
    if first.len() > 1 && first.starts_with('0') {
        return None;
    }
    out.push_str(first);
    let (mut digits, may_group) = (first.len(), (1..=3).contains(&first.len()) && first != "0");
    // Plain spaces group telephone numbers too, so they count only beside a fraction.
    let is_grouping = |letter: char| {
        [grouping, '\'', '’', '\u{a0}', '\u{202f}'].contains(&letter)
            || letter == ' ' && text.contains(mark)
    };
    while may_group && let Some((group, after)) = rest.strip_prefix(is_grouping).map(take_digits) {
        (group.len() == 3).then(|| out.push_str(group))?;
        (digits, rest) = (digits + 3, after);
    }
    let fraction = rest.strip_prefix(mark).map(take_digits);
    if let Some((fraction, after)) = fraction {
        (!fraction.is_empty()).then(|| out.extend([".", fraction]))?;
        (digits, rest) = (digits + fraction.len(), after);
    }
    // `12e3` is more likely a key in hexadecimal.
    let exponent = rest
        .strip_prefix(['e', 'E'])
        .filter(|exponent| fraction.is_some() || exponent.starts_with(['+', '-']));
    if let Some(exponent) = exponent {
        exponent.parse::<i16>().ok().filter(|power| (-323..=308).contains(power))?;
        out.push_str(std::mem::take(&mut rest));
    }
    (digits > 0 && rest.is_empty()).then_some(Number {
        digits,
        has_fraction: fraction.is_some(),
        has_exponent: exponent.is_some(),
    })
}

/// The number in `$1,200.50`, `12 %`, `+007`, `(5)` or `1 234`, still with its marks.
pub(crate) fn undressed(text: &str) -> String {
    let is_dress = |letter: char| "$€£¥₹% \u{a0}\u{202f}".contains(letter);
    let text = text.trim_matches(is_dress);
    let negative = text.strip_prefix('(').and_then(|text| text.strip_suffix(')'));
    let negative = negative.or(text.strip_prefix(['-', '\u{2212}']));
    let unsigned = negative.or(text.strip_prefix('+')).unwrap_or(text).trim_matches(is_dress);
    let zeros = take_digits(unsigned).0.len().saturating_sub(1);
    let unsigned =
        &unsigned[unsigned.bytes().take(zeros).take_while(|&byte| byte == b'0').count()..];
    negative.map_or("", |_| "-").to_owned() + &unsigned.replace(' ', "\u{a0}")
}

pub(crate) fn is_special_float(text: &str) -> bool {
    matches!(text.strip_prefix('-').unwrap_or(text), "Infinity" | "inf" | "Inf" | "NaN" | "nan")
}

/// Whether a person would take it for a number, as they would `007`.
pub(crate) fn looks_numeric(text: &str) -> bool {
    let text = text.strip_prefix('+').unwrap_or(text);
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
        || is_special_float(text)
        || [Mark::Point, Mark::Comma]
            .into_iter()
            .any(|mark| normalize(text, mark, &mut String::new()).is_some())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_mark_reads_only_its_own_numbers() {
        for (text, by_point, by_comma) in [
            ("1,5", None, Some("1.5")),
            ("-1.234,50", None, Some("-1234.50")),
            ("1,234", Some("1234"), Some("1.234")),
            ("0.125", Some("0.125"), None),
            ("1 234,5", None, Some("1234.5")),
            ("1.5E-3", Some("1.5E-3"), None),
            ("007", None, None),
            ("12e3", None, None),
            ("1.2.3", None, None),
            ("555 123 456", None, None),
            ("-", None, None),
        ] {
            for (mark, expected) in [(Mark::Point, by_point), (Mark::Comma, by_comma)] {
                let mut out = String::new();
                assert_eq!(
                    normalize(text, mark, &mut out).map(|_| out.as_str()),
                    expected,
                    "{text} by {mark:?}"
                );
            }
        }
    }
}
