//! From the labels and keys that a query gives to a graph's tables and stored keys, and back.

use graphite_storage::catalog::GraphDefinition;
use graphite_storage::{Datum, DatumRef};
use graphite_types::{Environment, Error, Result, SqlState, Type, Value, cast, error, parse_text};

use crate::datum::{to_datum, to_value};
use crate::{KeyTypes, Traverse};

fn with_labels<'a>(error: Error, kind: &str, labels: impl Iterator<Item = &'a str>) -> Error {
    let mut labels: Vec<_> = labels.collect();
    labels.sort_unstable();
    labels.dedup();
    error.with_hint(match labels[..] {
        [] => format!("It has no {kind} table."),
        _ => format!("Its {kind} labels are {}.", labels.join(", ")),
    })
}

/// A label is found as it is spelled, or else as a name without quotes would be.
fn find_label<'a>(
    (graph, kind): (&GraphDefinition, &str),
    labels: impl Iterator<Item = &'a str> + Clone,
    wanted: &str,
) -> Result<&'a str> {
    let find = |wanted: &str| labels.clone().find(|label| *label == wanted);
    find(wanted).or_else(|| find(&wanted.to_ascii_lowercase())).ok_or_else(|| {
        let name = &graph.name;
        let error =
            error!(InvalidParameterValue, "graph \"{name}\" has no {kind} label \"{wanted}\"");
        with_labels(error, kind, labels.clone())
    })
}

/// The place of the vertex table that the argument `name` names. With one or none, NULL will do.
pub fn vertex_table(graph: &GraphDefinition, name: &str, label: &Value) -> Result<usize> {
    let labels = graph.vertex_tables.iter().map(|vertices| vertices.label.as_str());
    if !label.is_null() {
        let label = find_label((graph, "vertex"), labels.clone(), label.as_text()?)?;
        Ok(labels.take_while(|own| *own != label).count())
    } else if graph.vertex_tables.len() > 1 {
        let graph = &graph.name;
        let error = error!(
            InvalidParameterValue,
            "{name} is required, since graph \"{graph}\" has several vertex tables"
        );
        Err(with_labels(error, "vertex", labels))
    } else {
        Ok(0)
    }
}

/// The edge labels that an array names. `None`, for a NULL array, is all of them.
pub fn edge_labels<'a>(graph: &'a GraphDefinition, given: &Value) -> Result<Option<Vec<&'a str>>> {
    let labels = graph.edge_tables.iter().map(|edges| edges.label.as_str());
    let find = |wanted: &Value| match wanted {
        Value::Null => Err(error!(InvalidParameterValue, "edge_labels must not hold NULL")),
        _ => find_label((graph, "edge"), labels.clone(), wanted.as_text()?),
    };
    (!given.is_null()).then(|| given.as_array()?.iter().map(find).collect()).transpose()
}

/// Whether values of type `given`, or its elements, can be keys of type `key`.
pub fn check_keys(name: &str, given: Type, key: Type) -> Result<()> {
    let one = given.element().unwrap_or(given);
    if one == Type::Unknown || one.is_text() || one == key || key.is_integer() && one.is_number() {
        return Ok(());
    }
    let key = if key.is_integer() { Type::Int4 } else { key };
    Err(error!(
        DatatypeMismatch,
        "{name} is of type {given} but the graph's keys are of type {key}"
    )
    .with_hint(format!("Cast {name} to the key's type.")))
}

/// The start values that a key of type `key` can equal.
fn stored_keys(start: &Value, key: Type, environment: &Environment) -> Result<Vec<Datum>> {
    let mut keys = Vec::new();
    for value in start.as_array().unwrap_or(std::slice::from_ref(start)) {
        let value = match value {
            Value::Text(text) => match parse_text(text, key, environment) {
                Err(error) if error.state == SqlState::NumericValueOutOfRange => Value::Null,
                parsed => parsed?,
            },
            Value::Numeric(number) => number
                .to_i64()
                .ok()
                .filter(|whole| *number == (*whole).into())
                .map_or(Value::Null, Value::Int),
            Value::Float(number) if number.fract() == 0.0 && number.abs() < 2f64.powi(63) => {
                Value::Int(*number as i64)
            }
            Value::Float(_) => Value::Null,
            other => other.clone(),
        };
        let fits = match (&value, key) {
            (Value::Int(number), Type::Int2) => i16::try_from(*number).is_ok(),
            (Value::Int(number), Type::Int4) => i32::try_from(*number).is_ok(),
            (value, _) => !value.is_null(),
        };
        if fits {
            keys.push(to_datum(&value, key)?);
        }
    }
    Ok(keys)
}

/// Vertices that an argument names. They may be none of the graph's.
#[derive(Default)]
pub struct Named {
    pub table: usize,
    /// Ascending, and once each.
    pub keys: Vec<Datum>,
}

impl KeyTypes {
    /// What `start` or `target`, with its type, names together with its label.
    pub fn named(
        &self,
        (graph, environment): (&GraphDefinition, &Environment),
        [name, label_name]: [&str; 2],
        (keys, ty): (&Value, Type),
        label: &Value,
    ) -> Result<Named> {
        if keys.is_null() && label.is_null() {
            return Ok(Named::default());
        }
        let table = vertex_table(graph, label_name, label)?;
        if !keys.is_null() {
            check_keys(name, ty, self.own[table])?;
        }
        let mut keys = stored_keys(keys, self.own[table], environment)?;
        keys.sort_unstable();
        keys.dedup();
        Ok(Named { table, keys })
    }

    /// A key of the vertex table at this place, as results have it.
    #[inline]
    pub fn show(&self, table: usize, key: DatumRef, environment: &Environment) -> Result<Value> {
        show_key(key, [self.own[table], self.shown], environment)
    }
}

/// A key of type `own`, as a value of type `shown`, which is as wide or is text.
#[inline]
pub fn show_key(
    key: DatumRef,
    [own, shown]: [Type; 2],
    environment: &Environment,
) -> Result<Value> {
    match to_value(key, own)? {
        value if shown != Type::Text || own == Type::Text => Ok(value),
        value => cast(value, own, shown, environment),
    }
}

/// Each vertex table's label, as a value.
pub fn vertex_labels(graph: &GraphDefinition) -> Vec<Value> {
    graph.vertex_tables.iter().map(|vertices| Value::text(vertices.label.as_str())).collect()
}

impl Traverse {
    pub fn named_starts(
        &self,
        start: &Value,
        label: &Value,
        environment: &Environment,
    ) -> Result<Named> {
        let graph = (self.graph.definition(), environment);
        self.graph.keys.named(graph, ["start", "start_label"], (start, self.start.ty), label)
    }
}
