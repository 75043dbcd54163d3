//! Aggregates that gather rows into an array or an object.

use std::sync::Arc;

use graphite_types::json::Json;
use graphite_types::{Environment, Result, Type, Value, bail};

use super::checked_jsonb;
use super::convert::{Trees, append_string, append_value, is_container, key};
use crate::aggregate::{Accumulator, Aggregate, Registry};
use crate::call::argument;
use crate::parameter::Parameter::{Any, Element};
use crate::parameter::{JSON, JSONB};

pub(crate) fn register(registry: &mut Registry) {
    registry.insert("json_agg", &[Element], JSON, Text::start);
    registry.insert("json_object_agg", &[Any, Any], JSON, Text::start);
    registry.insert("jsonb_agg", &[Element], JSONB, Tree::start);
    registry.insert("jsonb_object_agg", &[Any, Any], JSONB, Tree::start);
}

/// How to read a row: a value, after a key if the result is an object.
#[derive(Debug)]
struct Input {
    key: Option<Type>,
    value: Type,
    environment: Environment,
}

impl Input {
    fn new(aggregate: &Aggregate, environment: &Environment) -> Self {
        let mut types = aggregate.parameters.iter().copied().rev();
        let value = types.next().unwrap_or(Type::Unknown);
        Self { key: types.next(), value, environment: environment.clone() }
    }

    fn read<'a>(&self, arguments: &'a [Value]) -> Result<(Option<Arc<str>>, &'a Value)> {
        match (self.key, argument(arguments, 0)) {
            (None, value) => Ok((None, value)),
            (Some(_), Value::Null) => bail!(InvalidParameterValue, "field name must not be null"),
            (Some(ty), name) => {
                Ok((Some(key(name, ty, &self.environment)?), argument(arguments, 1)))
            }
        }
    }
}

#[derive(Debug)]
struct Text {
    input: Input,
    /// What goes between the brackets.
    content: String,
}

impl Text {
    fn start(aggregate: &Aggregate, environment: &Environment) -> Box<dyn Accumulator> {
        Box::new(Self { input: Input::new(aggregate, environment), content: String::new() })
    }
}

impl Accumulator for Text {
    fn add(&mut self, arguments: &[Value]) -> Result<()> {
        let (name, value) = self.input.read(arguments)?;
        let out = &mut self.content;
        if !out.is_empty() {
            out.push_str(if name.is_none() && is_container(value) { ", \n " } else { ", " });
        }
        if let Some(name) = name {
            append_string(out, &name)?;
            out.push_str(" : ");
        }
        append_value(out, (value, self.input.value), ",", &self.input.environment)
    }

    fn result(&self) -> Result<Value> {
        Ok(match (self.content.as_str(), self.input.key) {
            ("", _) => Value::Null,
            (content, None) => Value::text(format!("[{content}]")),
            (content, Some(_)) => Value::text(format!("{{ {content} }}")),
        })
    }

    fn heap_bytes(&self) -> usize {
        self.content.capacity()
    }
}

#[derive(Debug)]
struct Tree {
    input: Input,
    names: Vec<Arc<str>>,
    values: Vec<Json>,
    trees: Trees,
}

impl Tree {
    fn start(aggregate: &Aggregate, environment: &Environment) -> Box<dyn Accumulator> {
        let input = Input::new(aggregate, environment);
        Box::new(Self { input, names: Vec::new(), values: Vec::new(), trees: Trees::default() })
    }
}

impl Accumulator for Tree {
    fn add(&mut self, arguments: &[Value]) -> Result<()> {
        let (name, value) = self.input.read(arguments)?;
        self.trees.count(name.as_deref().map_or(0, str::len))?;
        self.values.push(self.trees.make(value, self.input.value, &self.input.environment)?);
        self.names.extend(name);
        Ok(())
    }

    fn result(&self) -> Result<Value> {
        let values = self.values.iter().cloned();
        let json = match self.input.key {
            _ if self.values.is_empty() => return Ok(Value::Null),
            None => Json::Array(values.collect()),
            Some(_) => Json::object(self.names.iter().cloned().zip(values).collect()),
        };
        checked_jsonb(json, &self.input.environment)
    }

    fn heap_bytes(&self) -> usize {
        self.trees.bytes
    }
}
