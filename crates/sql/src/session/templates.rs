//! Plans for queries that come again and again as plain text, with other constants each time.
//!
//! Parsing and planning take several times as long as a short traversal. So the constants that
//! follow `=` or `=>` are cut out, and what is left is prepared the second time that it is seen.
//! Whatever is in doubt is planned from its own text, so this changes no answer and no error.

use std::fmt::Write;
use std::sync::Arc;

use foldhash::HashMap;
use graphite_types::{Environment, Result, Type, Value, parse_text};

use super::run::Call;
use super::stream::Reply;
use super::{Prepared, Session, Settings, TransactionStatus};
use crate::bind::bind;
use crate::parse::{Statement, count_placeholders, parse};

const LONGEST_TEXT: usize = 2048;
const MOST_SHAPES: usize = 64;
/// A query with one of these words is planned each time. A time such as 'now' is read in planning,
/// and grouping sets need to know which constants are equal.
const UNSUITABLE_WORDS: [&str; 7] =
    ["now", "today", "tomorrow", "yesterday", "rollup", "cube", "grouping"];

/// A query with parameters in place of its constants, and the types that their spellings give.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Shape {
    text: String,
    types: Vec<Type>,
}

struct Template {
    prepared: Prepared,
    /// The catalog's version and the settings that decided the parameters' types.
    catalog: u64,
    settings: Arc<Settings>,
}

enum Entry {
    SeenOnce,
    Unsuitable,
    Ready(Arc<Template>),
}

#[derive(Default)]
pub(super) struct Templates(HashMap<Shape, Entry>);

impl Templates {
    pub fn clear(&mut self) {
        self.0.clear();
    }
}

/// The integer or plain string that `text` starts with, its type, and what follows, unless that
/// could be more of the same constant or an operator on it.
fn constant(text: &str) -> Option<(&str, Type, &str)> {
    let (value, ty, rest) = match text.strip_prefix('\'') {
        Some(quoted) => {
            quoted.split_once('\'').map(|(value, rest)| (value, Type::Unknown, rest))?
        }
        None => {
            let (digits, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
            let is_small = i32::try_from(digits.parse::<i64>().ok()?).is_ok();
            (digits, if is_small { Type::Int4 } else { Type::Int8 }, rest)
        }
    };
    let next = rest.trim_ascii_start();
    let ends = next.bytes().next().is_none_or(|byte| {
        b",);".contains(&byte) || byte.is_ascii_alphabetic() && next.len() < rest.len()
    });
    ends.then_some((value, ty, rest))
}

impl Shape {
    /// The shape and its constants. It may take part of a string or a comment for a constant,
    /// which is found out when the shape is parsed.
    fn of(sql: &str) -> Option<(Self, Vec<&str>)> {
        let is_select = sql.trim_ascii_start().get(..6)?.eq_ignore_ascii_case("select");
        if !is_select || sql.len() > LONGEST_TEXT || sql.contains('$') {
            return None;
        }
        let mut shape = Self { text: String::with_capacity(sql.len() + 16), types: Vec::new() };
        let (mut constants, mut rest) = (Vec::new(), sql);
        while let Some(at) = rest.find('=') {
            let (before, after) =
                rest.split_at(at + 1 + usize::from(rest[at + 1..].starts_with('>')));
            shape.text.push_str(before);
            rest = after;
            if let Some((value, ty, after)) = constant(after.trim_ascii_start()) {
                constants.push(value);
                shape.types.push(ty);
                write!(shape.text, " ${}", constants.len()).ok()?;
                rest = after;
            }
        }
        shape.text.push_str(rest);
        Some((shape, constants))
    }

    fn has_unsuitable_word(&self) -> bool {
        let mut words = self.text.split(|character: char| !character.is_ascii_alphabetic());
        words.any(|word| UNSUITABLE_WORDS.iter().any(|known| known.eq_ignore_ascii_case(word)))
    }
}

impl Session {
    /// Starts `sql` if its shape has a plan. Otherwise nothing has happened.
    pub(super) fn run_by_template(&mut self, sql: &str) -> Result<Option<Reply>> {
        let applies =
            self.settings.current.direct_path && self.status() != TransactionStatus::Failed;
        let Some((shape, constants)) = applies.then(|| Shape::of(sql)).flatten() else {
            return Ok(None);
        };
        let Some(template) = self.template(shape) else { return Ok(None) };
        let (prepared, environment) = (&template.prepared, Environment::default());
        let values = constants.iter().zip(&*prepared.parameters);
        let values = values.map(|(text, &ty)| parse_text(text, ty, &environment));
        let (Ok(values), Some(Statement::Query(query))) =
            (values.collect::<Result<Arc<[Value]>>>(), prepared.statement.as_deref())
        else {
            return Ok(None);
        };

        self.admit(None)?;
        let mut is_stale = false;
        let reply = self.start_query(&Call::of(prepared, values), |context| {
            is_stale = template.catalog != context.snapshot.catalog().version()
                || template.settings != context.settings;
            if !is_stale && let Ok(plan) = prepared.plan(query, context) {
                return Ok(plan);
            }
            match &parse(sql, context.database_name())?[..] {
                [Statement::Query(query)] => bind(query, sql, context).map(Arc::new),
                _ => unreachable!("its shape is one query"),
            }
        });
        if is_stale {
            self.connection.templates.lock().clear();
        }
        reply.map(Some)
    }

    fn template(&mut self, shape: Shape) -> Option<Arc<Template>> {
        let mut templates = self.connection.templates.lock();
        match templates.0.get(&shape) {
            Some(Entry::Ready(template)) => return Some(template.clone()),
            Some(Entry::Unsuitable) => return None,
            Some(Entry::SeenOnce) => drop(templates),
            None => {
                if templates.0.len() >= MOST_SHAPES {
                    templates.clear();
                }
                templates.0.insert(shape, Entry::SeenOnce);
                return None;
            }
        }
        let template = self.make_template(&shape).map(Arc::new);
        let entry = template.clone().map_or(Entry::Unsuitable, Entry::Ready);
        self.connection.templates.lock().0.insert(shape, entry);
        template
    }

    fn make_template(&mut self, shape: &Shape) -> Option<Template> {
        if shape.has_unsuitable_word() || count_placeholders(&shape.text) != shape.types.len() {
            return None;
        }
        let [statement] = <[Statement; 1]>::try_from(self.statements_of(&shape.text).ok()?).ok()?;
        if !matches!(&statement, Statement::Query(query) if query.only_reads()) {
            return None;
        }
        self.admit(None).ok()?;
        // Read first, so that a change during planning makes the template stale.
        let catalog = self.context(Default::default(), false).snapshot.catalog().version();
        let (text, statement) = (shape.text.as_str().into(), Some(Arc::new(statement)));
        let prepared = self.new_prepared(text, statement, &shape.types, false).ok()?;
        // A constant of any other type may depend on the session, or on the catalog.
        let is_plain =
            |ty: &Type| ty.is_integer() || matches!(ty, Type::Text | Type::Varchar | Type::Uuid);
        prepared.parameters.iter().all(is_plain).then(|| Template {
            prepared,
            catalog,
            settings: self.settings.current.clone(),
        })
    }
}
