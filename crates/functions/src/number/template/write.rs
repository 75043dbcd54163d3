//! `to_char` for numbers.

use std::iter;

use graphite_types::{Numeric, Result, Type, Value, bail};

use super::{Item, Sign, Template};
use crate::call::Call;

pub(super) fn to_char(call: &Call) -> Result<Value> {
    let template = Template::parse(call)?;
    if template.items.is_empty() && !template.is_scientific {
        return Ok(Value::text(""));
    }
    if template.is_scientific {
        return scientific(call, &template).map(Value::text);
    }
    if let Some(is_upper) = template.roman() {
        if template.items.len() > 1 {
            return Err(call.unsupported("\"RN\" among other patterns"));
        }
        let width = if template.is_trimmed { 0 } else { 15 };
        return Ok(Value::text(format!("{:>width$}", cased(&roman(call)?, is_upper))));
    }
    let digits = Digits::of(call, &template)?;
    lay_out(call, &template, &digits).map(Value::text)
}

/// The English ending for a number, given its digits.
pub(crate) fn ordinal_ending(digits: &str) -> &'static str {
    match digits.as_bytes() {
        [.., b'1', _] => "th",
        [.., b'1'] => "st",
        [.., b'2'] => "nd",
        [.., b'3'] => "rd",
        _ => "th",
    }
}

fn cased(word: &str, is_upper: bool) -> String {
    if is_upper { word.to_ascii_uppercase() } else { word.to_ascii_lowercase() }
}

fn roman(call: &Call) -> Result<String> {
    const NUMERALS: [(i64, &str); 13] = [
        (1000, "M"),
        (900, "CM"),
        (500, "D"),
        (400, "CD"),
        (100, "C"),
        (90, "XC"),
        (50, "L"),
        (40, "XL"),
        (10, "X"),
        (9, "IX"),
        (5, "V"),
        (4, "IV"),
        (1, "I"),
    ];
    let mut left = call.cast(0, Type::Int4)?.as_int()?;
    if !(1..4000).contains(&left) {
        return Ok("#".repeat(15));
    }
    let mut out = String::new();
    for (worth, letters) in NUMERALS {
        out.push_str(&letters.repeat((left / worth) as usize));
        left %= worth;
    }
    Ok(out)
}

fn scientific(call: &Call, template: &Template) -> Result<String> {
    let decimals = template.decimal_places;
    if decimals > 30 {
        return Err(call.unsupported("\"EEEE\" with more than 30 decimals"));
    }
    let float = call.cast(0, Type::Float8)?.as_float()?;
    if !float.is_finite() {
        return Ok(format!(" {}.{}", "#".repeat(template.whole_places), "#".repeat(decimals + 4)));
    }
    let (mantissa, exponent) = if matches!(call.ty(0), Type::Int8 | Type::Numeric) {
        let (digits, scale) =
            call.cast(0, Type::Numeric)?.as_numeric()?.parts().unwrap_or_default();
        let leading = digits.unsigned_abs().checked_ilog10().unwrap_or(0);
        let rounded = Numeric::new(digits.abs(), leading)?.round(decimals as i32)?;
        (rounded.to_string(), if digits == 0 { 0 } else { leading as i32 - scale as i32 })
    } else {
        let text = format!("{:.decimals$e}", float.abs());
        let (mantissa, exponent) = text.split_once('e').unwrap_or_default();
        (mantissa.to_owned(), exponent.parse().unwrap_or(0))
    };
    let sign = if float.is_sign_negative() { '-' } else { ' ' };
    Ok(format!("{sign}{mantissa}e{exponent:+03}"))
}

/// A number rounded for a template. One that does not fit is all `#`.
struct Digits {
    is_negative: bool,
    whole: String,
    /// `None` if there is no point. A float has fewer decimals than the template if it runs out
    /// of precision.
    fraction: Option<String>,
    /// The places before the whole part that it does not need.
    unused: usize,
}

impl Digits {
    fn of(call: &Call, template: &Template) -> Result<Self> {
        let shift = template.shift.unwrap_or(0);
        let (places, mut decimals) = (template.whole_places + shift, template.decimal_places);
        if shift > 30 {
            return Err(call.unsupported("more than 30 places after \"V\""));
        }
        let text = match *call.value(0) {
            Value::Float(float) if float.is_finite() => {
                let (float, precision) = match (call.ty(0), 10_f64.powi(shift as i32)) {
                    (Type::Float4, factor) => (f64::from(float as f32 * factor as f32), 6_usize),
                    (_, factor) => (float * factor, 15),
                };
                decimals =
                    decimals.min(precision.saturating_sub(format!("{:.0}", float.abs()).len()));
                format!("{float:.decimals$}")
            }
            _ => {
                let factor = Numeric::new(10_i128.pow(shift as u32), 0)?;
                let number = call.cast(0, Type::Numeric)?.as_numeric()?.checked_mul(factor)?;
                let Some((_, scale)) = number.parts() else {
                    return Err(call.unsupported(&number.to_string()));
                };
                number.round(decimals.min(scale as usize) as i32)?.to_string()
            }
        };
        let (is_negative, text) = (text.starts_with('-'), text.trim_start_matches('-'));
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        Ok(match places.checked_sub(whole.len()) {
            Some(unused) => {
                let zeros = "0".repeat(decimals - fraction.len());
                let fraction = (decimals > 0).then(|| [fraction, &zeros].concat());
                Self { is_negative, whole: whole.to_owned(), fraction, unused }
            }
            None => {
                let fraction = Some("#".repeat(decimals));
                Self { is_negative, whole: "#".repeat(places), fraction, unused: 0 }
            }
        })
    }

    /// What each place of the template shows, the point included.
    fn places(&self, template: &Template) -> Vec<Place> {
        let first_zero = template.first_zero.unwrap_or(usize::MAX);
        let padding = |at: usize| if at >= first_zero { Place::Shown('0') } else { Place::Blank };
        let mut places: Vec<Place> = (0..self.unused).map(padding).collect();
        places.extend(self.whole.chars().map(Place::Shown));
        let Some(fraction) = self.fraction.as_deref().filter(|_| template.has_point) else {
            return places;
        };
        let required = template.zeros_end.saturating_sub(places.len()).min(fraction.len());
        let kept = match template.is_trimmed {
            true => fraction.trim_end_matches('0').len().max(required),
            false => fraction.len(),
        };
        // A lone zero before the point is left out, unless no digit would remain.
        if self.whole == "0" && template.first_zero.is_none() && kept > 0 {
            places[self.unused] = Place::Blank;
        }
        places.push(Place::Point);
        places.extend(fraction[..kept].chars().map(Place::Shown));
        places.extend(iter::repeat_n(Place::Blank, fraction.len() - kept));
        places
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Blank,
    Shown(char),
    Point,
}

/// What goes before the first digit, and after the last.
fn signs(
    template: &Template,
    is_negative: bool,
    blank: &'static str,
) -> (&'static str, &'static str) {
    let sign = if is_negative { "-" } else { "+" };
    match template.sign {
        _ if template.has_fixed_minus => ("", ""),
        Sign::Always(before) if before != template.whole_places + template.shift.unwrap_or(0) => {
            (sign, "")
        }
        Sign::Always(_) | Sign::Last => ("", sign),
        Sign::Brackets if is_negative => ("<", ">"),
        Sign::Brackets => (blank, blank),
        Sign::Usual => (if is_negative { sign } else { blank }, ""),
    }
}

fn lay_out(call: &Call, template: &Template, digits: &Digits) -> Result<String> {
    let (is_negative, blank) = (digits.is_negative, if template.is_trimmed { "" } else { " " });
    if template.sign == Sign::Brackets && (template.has_fixed_minus || template.has_fixed_plus) {
        return Err(call.unsupported("\"PR\" with another sign"));
    }
    let (mut leading, trailing) = signs(template, is_negative, blank);
    let mut places = digits.places(template).into_iter();
    let (mut out, mut follows_digit) = (String::new(), false);
    for item in &template.items {
        match *item {
            Item::Nine | Item::Zero | Item::Point => {
                // PostgreSQL ends the text at a place for which there is no digit.
                let Some(place) = places.next() else {
                    if template.is_trimmed && *item == Item::Nine && digits.fraction.is_some() {
                        follows_digit = false;
                        continue;
                    }
                    out.push_str(leading);
                    break;
                };
                if place != Place::Blank {
                    out.push_str(std::mem::take(&mut leading));
                }
                match place {
                    Place::Blank => out.push_str(blank),
                    Place::Shown(digit) => out.push(digit),
                    Place::Point => out.push('.'),
                }
                follows_digit = matches!(place, Place::Shown(_));
                if places.len() == 0 && (!template.has_point || digits.fraction.is_some()) {
                    out.push_str(trailing);
                }
            }
            Item::Comma if follows_digit => out.push(','),
            Item::Minus | Item::EitherSign if is_negative => out.push('-'),
            Item::Plus | Item::EitherSign if !is_negative => out.push('+'),
            Item::Comma | Item::Minus | Item::Plus | Item::EitherSign => out.push_str(blank),
            Item::Currency => out.push(' '),
            Item::Ordinal { is_upper }
                if !is_negative && !template.has_point && digits.fraction.is_none() =>
            {
                out.push_str(&cased(ordinal_ending(&digits.whole), is_upper));
            }
            Item::Ordinal { .. }
                if !is_negative && !template.has_point && digits.whole.is_empty() =>
            {
                bail!(InvalidTextRepresentation, "\"TH\" needs a number before it");
            }
            Item::Ordinal { .. } | Item::Roman { .. } => {}
            Item::Literal(letter) => out.push(letter),
        }
    }
    Ok(out)
}
