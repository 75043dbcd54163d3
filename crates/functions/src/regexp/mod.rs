//! The operators and functions that take a regular expression.
//!
//! ```text
//! pattern --syntax--> Node --pattern--> regex::Regex   whether and where a match starts
//!                       \----extent---> Automaton      where PostgreSQL would end it
//! ```

mod extent;
mod node;
mod pattern;
mod similar;
mod syntax;

use std::iter;
use std::ops::Range;
use std::sync::Arc;

use graphite_types::{Result, Value, bail, error};

use self::pattern::Pattern;
use self::syntax::Options;
use crate::call::Call;
use crate::limit;
use crate::parameter::*;
use crate::scalar::Registry;
use crate::set::Rows;
use crate::text::byte_offset;

pub(crate) fn register(registry: &mut Registry) {
    for ty in [TEXT, BPCHAR] {
        registry.add("~", &[ty, TEXT], BOOL, |call| Ok(Value::Bool(test(call, "")?)));
        registry.add("!~", &[ty, TEXT], BOOL, |call| Ok(Value::Bool(!test(call, "")?)));
        registry.add("~*", &[ty, TEXT], BOOL, |call| Ok(Value::Bool(test(call, "i")?)));
        registry.add("!~*", &[ty, TEXT], BOOL, |call| Ok(Value::Bool(!test(call, "i")?)));
    }
    registry.add("substring", &[TEXT; 2], TEXT, substring);
    for count in [2, 3] {
        let texts = &[TEXT; 3][..count];
        registry
            .add("regexp_like", texts, BOOL, |call| Ok(Value::Bool(test(call, flags(call, 2))?)));
        registry.add("regexp_match", texts, TEXT_ARRAY, first_match);
        registry.add("regexp_split_to_array", texts, TEXT_ARRAY, |call| {
            limit::collect_array(split(call)?)
        });
        registry.add("regexp_replace", &[TEXT; 4][..=count], TEXT, replace);
        registry.add("similar_to_escape", &texts[1..], TEXT, similar::to_regular_expression);
    }
    for count in 2..=4 {
        registry.add("regexp_count", &[TEXT, TEXT, INT4, TEXT][..count], INT4, count_matches);
        registry.add(
            "regexp_replace",
            &[TEXT, TEXT, TEXT, INT4, INT4, TEXT][..count + 2],
            TEXT,
            replace,
        );
    }
    for count in 2..=7 {
        let parameters = [TEXT, TEXT, INT4, INT4, INT4, TEXT, INT4];
        registry.add("regexp_instr", &parameters[..count], INT4, nth_position);
    }
    for count in 2..=6 {
        registry.add(
            "regexp_substr",
            &[TEXT, TEXT, INT4, INT4, TEXT, INT4][..count],
            TEXT,
            nth_match,
        );
    }
}

fn flags<'a>(call: &Call<'a>, position: usize) -> &'a str {
    call.optional_text(position).unwrap_or("")
}

/// Compiles the second argument, for a function that has no use for the flag `g`.
fn compile(call: &Call, flags: &str) -> Result<Arc<Pattern>> {
    let options = Options::parse(flags)?;
    if flags.contains('g') {
        return Err(error!(
            InvalidParameterValue,
            "{}() does not support the \"global\" option", call.name
        ));
    }
    Pattern::cached(call.text(1)?, options)
}

/// An optional integer argument, which defaults to its least valid value.
fn bounded(call: &Call, position: usize, name: &str, least: i64) -> Result<usize> {
    let value = call.optional_int(position).unwrap_or(least);
    if value < least {
        bail!(InvalidParameterValue, "invalid value for parameter \"{name}\": {value}");
    }
    Ok(limit::count(value))
}

/// The successive matches in a text.
struct Matches<T> {
    pattern: Arc<Pattern>,
    text: T,
    /// Where the next search starts, unless the text is used up.
    from: Option<usize>,
}

impl<'a> Matches<&'a str> {
    /// Searches the first argument, from the character that the argument at `start` names.
    fn new(pattern: &Arc<Pattern>, call: &Call<'a>, start: usize) -> Result<Self> {
        let (text, skipped) = (call.text(0)?, bounded(call, start, "start", 1)? - 1);
        // Its error must not be lost among matches that the caller skips.
        pattern.automaton()?;
        let starts = text.char_indices().map(|(at, _)| at);
        Ok(Self {
            pattern: Arc::clone(pattern),
            text,
            from: starts.chain([text.len()]).nth(skipped),
        })
    }
}

impl<T: AsRef<str>> Iterator for Matches<T> {
    type Item = Result<Range<usize>>;

    fn next(&mut self) -> Option<Self::Item> {
        let text = self.text.as_ref();
        let found = self.pattern.find(text, self.from.take()?).transpose()?;
        self.from = match &found {
            Ok(span) if !span.is_empty() => Some(span.end),
            Ok(span) if span.end < text.len() => Some(span.end + byte_offset(&text[span.end..], 1)),
            _ => None,
        };
        Some(found)
    }
}

fn test(call: &Call, flags: &str) -> Result<bool> {
    Ok(compile(call, flags)?.is_match(call.text(0)?))
}

/// What each group of the first match took, or the whole match if there are no groups.
fn first_groups(call: &Call) -> Result<Option<Vec<Value>>> {
    let (pattern, text) = (compile(call, flags(call, 2))?, call.text(0)?);
    pattern.find(text, 0)?.map(|span| groups_of(&pattern, text, span)).transpose()
}

fn groups_of(pattern: &Pattern, text: &str, span: Range<usize>) -> Result<Vec<Value>> {
    let groups = pattern.groups(text, span)?;
    limit::check_bytes(groups.iter().flatten().map(|group| group.len()).sum())?;
    let reported = groups.iter().skip(usize::from(groups.len() > 1));
    Ok(reported.map(|group| group.map_or(Value::Null, Value::text)).collect())
}

/// The groups of the first match, or with the flag `g` of every match.
pub(crate) fn all_groups(call: &Call) -> Result<Rows> {
    let (text, flags): (Arc<str>, _) = (call.text(0)?.into(), flags(call, 2));
    let pattern = Pattern::cached(call.text(1)?, Options::parse(flags)?)?;
    let matches = Matches { pattern: Arc::clone(&pattern), text: Arc::clone(&text), from: Some(0) };
    let wanted = matches.take(if flags.contains('g') { usize::MAX } else { 1 });
    Ok(Box::new(
        wanted.map(move |span| Ok(Value::Array(groups_of(&pattern, &text, span?)?.into()))),
    ))
}

fn first_match(call: &Call) -> Result<Value> {
    Ok(first_groups(call)?.map_or(Value::Null, |groups| Value::Array(groups.into())))
}

fn substring(call: &Call) -> Result<Value> {
    Ok(first_groups(call)?.into_iter().flatten().next().unwrap_or_default())
}

fn count_matches(call: &Call) -> Result<Value> {
    let mut count = 0;
    for span in Matches::new(&compile(call, flags(call, 3))?, call, 2)? {
        span?;
        count += 1;
    }
    Ok(Value::Int(count))
}

/// What a group took of the nth match. The group's number is the argument after the flags.
fn nth_part<'a>(call: &Call<'a>, flags_at: usize) -> Result<Option<&'a str>> {
    let (pattern, text) = (compile(call, flags(call, flags_at))?, call.text(0)?);
    let (wanted, group) = (bounded(call, 3, "n", 1)?, bounded(call, flags_at + 1, "subexpr", 0)?);
    let Some(span) = Matches::new(&pattern, call, 2)?.nth(wanted - 1).transpose()? else {
        return Ok(None);
    };
    if group == 0 {
        return Ok(Some(&text[span]));
    }
    let groups = pattern.groups(text, span)?;
    // Without groups, the whole match stands for the first.
    let index = if groups.len() == 1 { group - 1 } else { group };
    Ok(groups.get(index).copied().flatten())
}

fn nth_match(call: &Call) -> Result<Value> {
    Ok(nth_part(call, 4)?.map_or(Value::Null, Value::text))
}

fn nth_position(call: &Call) -> Result<Value> {
    let (text, end_option) = (call.text(0)?, call.optional_int(4).unwrap_or(0));
    if !matches!(end_option, 0 | 1) {
        bail!(InvalidParameterValue, "invalid value for parameter \"endoption\": {end_option}");
    }
    let Some(part) = nth_part(call, 5)? else {
        return Ok(Value::Int(0));
    };
    let start = part.as_ptr().addr() - text.as_ptr().addr();
    let offset = if end_option == 1 { start + part.len() } else { start };
    Ok(Value::Int(text[..offset].chars().count() as i64 + 1))
}

fn replace(call: &Call) -> Result<Value> {
    let (text, replacement) = (call.text(0)?, call.text(2)?);
    let flags = call.optional_text(3).unwrap_or(flags(call, 5));
    let pattern = Pattern::cached(call.text(1)?, Options::parse(flags)?)?;
    let (skipped, taken) = match (call.optional_int(4), bounded(call, 4, "n", 0)?) {
        (Some(_), wanted @ 1..) => (wanted - 1, 1),
        (None, _) if !flags.contains('g') => (0, 1),
        _ => (0, usize::MAX),
    };
    let mut out = String::new();
    let mut copied = 0;
    for span in Matches::new(&pattern, call, 3)?.skip(skipped).take(taken) {
        call.environment.check()?;
        let span = span?;
        limit::append(&mut out, &text[copied..span.start])?;
        copied = span.end;
        expand(replacement, &pattern, text, span, &mut out)?;
    }
    limit::append(&mut out, &text[copied..])?;
    Ok(Value::text(out))
}

/// Appends a replacement, in which `\1` to `\9` stand for groups and `\&` for the whole match.
fn expand(
    mut replacement: &str,
    pattern: &Pattern,
    text: &str,
    span: Range<usize>,
    out: &mut String,
) -> Result<()> {
    let mut groups = Vec::new();
    while let Some((literal, rest)) = replacement.split_once('\\') {
        let (inserted, used) = match rest.bytes().next() {
            Some(digit @ b'1'..=b'9') => {
                if groups.is_empty() {
                    groups = pattern.groups(text, span.clone())?;
                }
                let group = groups.get(usize::from(digit - b'0'));
                (group.copied().flatten().unwrap_or(""), 1)
            }
            Some(b'&') => (&text[span.clone()], 1),
            Some(b'\\') => ("\\", 1),
            _ => ("\\", 0),
        };
        limit::append(out, literal)?;
        limit::append(out, inserted)?;
        replacement = &rest[used..];
    }
    limit::append(out, replacement)
}

/// The fields between matches. An empty match at either end, or right after another, is ignored.
pub(crate) fn split(call: &Call) -> Result<Rows> {
    let text: Arc<str> = call.text(0)?.into();
    let mut matches =
        Matches { pattern: compile(call, flags(call, 2))?, text: Arc::clone(&text), from: Some(0) };
    let mut next = Some(0_usize);
    Ok(Box::new(iter::from_fn(move || {
        let start = next.take()?;
        let separator = matches.find(|found| match found {
            Ok(span) => span.start < text.len() && span.end > start,
            Err(_) => true,
        });
        Some(separator.transpose().map(|span| {
            next = span.as_ref().map(|span| span.end);
            Value::text(&text[start..span.map_or(text.len(), |span| span.start)])
        }))
    })))
}
