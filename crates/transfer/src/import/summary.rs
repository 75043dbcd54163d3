//! The lines of a summary that say how values were read, and which are worth a look.

use std::collections::BTreeSet;

use graphite_types::Type;

use super::conversion::Conversion;
use super::ends::is_key_name;
use super::examined::Examined;
use super::record::Directions;
use super::survey::{NULL_WORDS, Survey};
use super::table::Target;
use crate::names::quote_identifier;

pub(super) fn of_values(
    target: &Target,
    conversions: &[Conversion],
    file: &Examined,
) -> Vec<String> {
    let nulls: BTreeSet<&String> = conversions.iter().flat_map(Conversion::nulls).collect();
    let mut lines: Vec<String> =
        nulls.iter().map(|null| format!("Read {null} as NULL (--null)")).collect();
    for (column, (conversion, survey)) in conversions.iter().zip(&file.surveys).enumerate() {
        let name = quote_identifier(&target.names[column]);
        if target.is_guessed[column] {
            lines.extend(of_type(column, target, survey, file));
        }
        lines.extend(survey.padded_line.map(|line| {
            format!("Kept the spaces around values of {name}, as on line {line}; --trim drops them")
        }));
        let met = NULL_WORDS.iter().zip(survey.null_words).filter(|(_, is_met)| *is_met);
        let kept = met.filter(|(word, _)| !conversion.nulls().iter().any(|null| null == *word));
        lines.extend(kept.map(|(word, _)| {
            format!("Kept {word} as text in {name}; if it means NULL, give it and each other spelling with --null")
        }));
    }
    if conversions.iter().any(Conversion::reads_commas) {
        lines.push("Read commas as decimal marks (--decimal)".to_owned());
    }
    lines
}

/// Why a column has a type that may surprise, and how to get another.
fn of_type(column: usize, target: &Target, survey: &Survey, file: &Examined) -> Vec<String> {
    let (name, ty) = (&target.names[column], target.types[column]);
    let (shown, mut lines) = (quote_identifier(name), Vec::new());
    if ty.is_text() && file.declared(column).is_none() {
        if let Some((line, value)) = survey.odd_value() {
            lines.push(format!("Made {shown} text, because line {line} has {value:?}"));
        }
        let is_end = target.ends.is_some_and(|ends| ends.contains(&column));
        if let Some((kind, ty, other)) = survey.suggestion(&file.habits).filter(|_| !is_end) {
            let other = if other.is_empty() { String::new() } else { format!(", with {other},") };
            let flag = type_flag(name, ty);
            lines.push(format!(
                "Kept {shown} as text, though it looks like {kind}; {flag}{other} reads them"
            ));
        }
    }
    let is_fraction = matches!(ty, Type::Numeric | Type::Float4 | Type::Float8);
    if is_fraction && survey.hides_integers() && (column == 0 || is_key_name(name)) {
        let flag = type_flag(name, "bigint");
        lines.push(format!(
            "Every value of {shown} is whole; {flag} makes it fit for a graph's key"
        ));
    }
    lines
}

/// The flag, ready to paste into a shell.
fn type_flag(name: &str, ty: &str) -> String {
    match name.chars().all(|letter| letter.is_alphanumeric() || letter == '_') {
        true => format!("--type {name}={ty}"),
        false => format!("--type '{}={ty}'", name.replace('\'', "'\\''")),
    }
}

pub(super) fn of_directions(directions: Directions) -> Option<String> {
    let line = match directions {
        _ if directions.are_mixed() => {
            "Warning: only some edges have no direction, and each is stored once; insert those again with their ends swapped"
        }
        Directions { some_undirected: true, .. } => {
            "The edges have no direction: each is stored once, so traverse with direction => 'both'"
        }
        _ => return None,
    };
    Some(line.to_owned())
}
