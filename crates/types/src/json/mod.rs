//! JSON documents: the check that `json` text passes, and the tree that a `jsonb` is.
//!
//! ```text
//! text --Events--> validate            json keeps its text
//!             `--> Json --> stored key and tail, or text again
//! ```
//!
//! Reading text needs no recursion. Everything that walks a tree recurses, so no tree is deeper
//! than [`DEEPEST`].

mod events;
mod lexer;
mod output;
mod stored;
#[cfg(test)]
mod tests;

use std::cmp::Ordering;
use std::sync::Arc;

pub use events::{Event, Events};
pub use output::write_string;

use crate::{Environment, Error, Numeric, Result, Type, Value, bail, cast, error};

/// The most levels of arrays and objects that any setting allows.
pub const DEEPEST: usize = 10_000;

/// A `jsonb` value. Clones share their content.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Json {
    Null,
    String(Arc<str>),
    /// Always finite.
    Number(Numeric),
    Bool(bool),
    Array(Arc<[Json]>),
    /// Keys are distinct, and ordered by length and then by bytes. [`Json::object`] sees to that.
    Object(Arc<[Member]>),
}

/// A key and its value.
pub type Member = (Arc<str>, Json);

/// Checks the text of a `json`. Unlike `jsonb`, it may hold `\u0000`, half a surrogate pair and
/// numbers of any size.
pub fn validate(text: &str, depth: usize) -> Result<()> {
    let mut events = Events::undecoded(text, depth);
    while events.advance()?.is_some() {}
    Ok(())
}

/// The error for a document with more than `depth` levels.
pub fn too_deep(depth: usize) -> Error {
    error!(StatementTooComplex, "JSON is nested more than {depth} levels deep")
        .with_hint("Flatten the document, or start the server with a higher limit on JSON depth.")
}

fn key_order(a: &str, b: &str) -> Ordering {
    (a.len(), a).cmp(&(b.len(), b))
}

impl Json {
    pub fn parse(text: &str, depth: usize) -> Result<Json> {
        let mut events = Events::new(text, depth);
        // The keys and values of all open containers, and where each container's values begin.
        let (mut keys, mut values, mut starts) = (Vec::new(), Vec::new(), Vec::new());
        while let Some(event) = events.advance()? {
            match event {
                Event::StartArray | Event::StartObject => starts.push(values.len()),
                Event::EndArray => {
                    let elements = values.drain(starts.pop().unwrap_or(0)..).collect();
                    values.push(Json::Array(elements));
                }
                Event::EndObject => {
                    let members = values.drain(starts.pop().unwrap_or(0)..);
                    let names = keys.drain(keys.len() - members.len()..);
                    let object = Json::object(names.zip(members).collect());
                    values.push(object);
                }
                Event::Key(key) => keys.push(Arc::from(key)),
                Event::String(text) => values.push(Json::String(text.into())),
                Event::Number(digits) => values.push(Json::Number(digits.parse()?)),
                Event::Bool(truth) => values.push(Json::Bool(truth)),
                Event::Null => values.push(Json::Null),
            }
        }
        values.pop().ok_or_else(|| Error::internal("a JSON document has no value"))
    }

    /// An object of members in any order. Of those with one key, the last stays.
    pub fn object(mut members: Vec<Member>) -> Json {
        members.reverse();
        members.sort_by(|a, b| key_order(&a.0, &b.0));
        members.dedup_by(|a, b| a.0 == b.0);
        Json::Object(members.into())
    }

    /// The value under a key, if this is an object that has the key.
    pub fn field(&self, key: &str) -> Option<&Json> {
        let Json::Object(members) = self else { return None };
        let position = members.binary_search_by(|member| key_order(&member.0, key)).ok()?;
        Some(&members[position].1)
    }

    /// The elements of an array or the values of an object.
    pub fn children(&self) -> impl Iterator<Item = &Json> {
        let (elements, members): (&[Json], &[Member]) = match self {
            Json::Array(elements) => (elements, &[]),
            Json::Object(members) => (&[], members),
            _ => (&[], &[]),
        };
        elements.iter().chain(members.iter().map(|member| &member.1))
    }

    pub fn is_scalar(&self) -> bool {
        !matches!(self, Json::Array(_) | Json::Object(_))
    }

    /// The name that `jsonb_typeof` gives.
    pub fn kind(&self) -> &'static str {
        match self {
            Json::Null => "null",
            Json::String(_) => "string",
            Json::Number(_) => "number",
            Json::Bool(_) => "boolean",
            Json::Array(_) => "array",
            Json::Object(_) => "object",
        }
    }

    /// How many levels of arrays and objects there are.
    pub fn depth(&self) -> usize {
        if self.is_scalar() { 0 } else { 1 + self.children().map(Json::depth).max().unwrap_or(0) }
    }

    /// The memory that the content would take if none of it were shared.
    pub fn heap_bytes(&self) -> usize {
        let own = match self {
            Json::String(text) => text.len(),
            Json::Array(elements) => size_of_val(&**elements),
            Json::Object(members) => {
                members.iter().map(|member| size_of::<Member>() + member.0.len()).sum()
            }
            _ => 0,
        };
        own + self.children().map(Json::heap_bytes).sum::<usize>()
    }

    /// One representative of all equal documents.
    pub fn canonical(&self) -> Json {
        match self {
            Json::Number(number) => Json::Number(number.trimmed()),
            Json::Array(elements) => Json::Array(elements.iter().map(Json::canonical).collect()),
            Json::Object(members) => Json::Object(
                members.iter().map(|(key, value)| (key.clone(), value.canonical())).collect(),
            ),
            _ => self.clone(),
        }
    }

    /// Casts to boolean or to a type of number.
    pub fn to_scalar(&self, ty: Type) -> Result<Value> {
        match self {
            Json::Bool(truth) if ty == Type::Bool => Ok(Value::Bool(*truth)),
            Json::Number(number) if ty != Type::Bool => {
                cast(Value::Numeric(*number), Type::Numeric, ty, &Environment::default())
            }
            Json::Number(_) => {
                bail!(InvalidParameterValue, "cannot cast jsonb numeric to type {ty}")
            }
            _ => bail!(InvalidParameterValue, "cannot cast jsonb {} to type {ty}", self.kind()),
        }
    }

    /// Orders the kinds of value, from 1.
    fn rank(&self) -> u8 {
        match self {
            Json::Null => 1,
            Json::String(_) => 2,
            Json::Number(_) => 3,
            Json::Bool(_) => 4,
            Json::Array(_) => 5,
            Json::Object(_) => 6,
        }
    }

    /// In PostgreSQL the document `[]` sorts before all others, though not when it is nested.
    fn is_least(&self) -> bool {
        matches!(self, Json::Array(elements) if elements.is_empty())
    }

    fn nested_order(&self, other: &Json) -> Ordering {
        match (self, other) {
            (Json::String(a), Json::String(b)) => a.cmp(b),
            (Json::Number(a), Json::Number(b)) => a.cmp(b),
            (Json::Bool(a), Json::Bool(b)) => a.cmp(b),
            (Json::Array(a), Json::Array(b)) => container_order(a, b, Json::nested_order),
            (Json::Object(a), Json::Object(b)) => {
                container_order(a, b, |a, b| a.0.cmp(&b.0).then_with(|| a.1.nested_order(&b.1)))
            }
            _ => self.rank().cmp(&other.rank()),
        }
    }
}

/// The shorter is less, and then the first difference decides.
fn container_order<T>(a: &[T], b: &[T], order: fn(&T, &T) -> Ordering) -> Ordering {
    a.len().cmp(&b.len()).then_with(|| {
        let mut orders = a.iter().zip(b).map(|(a, b)| order(a, b));
        orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    })
}

impl Ord for Json {
    fn cmp(&self, other: &Json) -> Ordering {
        other.is_least().cmp(&self.is_least()).then_with(|| self.nested_order(other))
    }
}

impl PartialOrd for Json {
    fn partial_cmp(&self, other: &Json) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
