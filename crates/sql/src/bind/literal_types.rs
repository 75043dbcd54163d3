//! The type that each string in a stored text is read in, which only binding can tell.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;
use graphite_storage::catalog::ColumnDefinition;
use graphite_types::{Result, Type, Value};
use sqlparser::tokenizer::Span;

use super::{Binder, over_slots};
use crate::execute::Context;
use crate::parse;
use graphite_plan::datum::type_of;
use graphite_plan::{Column, Expr};

pub(crate) struct StringLiteral {
    pub span: Span,
    pub content: Arc<str>,
    /// More than one where a form such as BETWEEN repeats it.
    pub types: Vec<Type>,
    /// Whether the text itself gives the type.
    pub is_cast: bool,
}

/// A string is known by its allocation, which every copy of its expression shares.
#[derive(Default)]
pub(super) struct Strings {
    by_span: BTreeMap<Span, StringLiteral>,
    /// Holds each string, so that its address is not used again.
    by_address: HashMap<usize, (Span, Arc<str>)>,
    /// By column id: the string that an output with no type yet stands for.
    by_column: HashMap<u32, Span>,
}

fn address(text: &Arc<str>) -> usize {
    text.as_ptr().addr()
}

impl Strings {
    fn find(&mut self, expr: &Expr) -> Option<&mut StringLiteral> {
        let span = match expr.as_literal() {
            _ if expr.ty != Type::Unknown => return None,
            Some(Value::Text(text)) => &self.by_address.get(&address(text))?.0,
            _ => self.by_column.get(&expr.as_column()?.id)?,
        };
        self.by_span.get_mut(span)
    }
}

impl Binder<'_> {
    fn with_string(&self, expr: &Expr, note: impl FnOnce(&mut StringLiteral)) {
        if let Some(strings) = &self.strings
            && let Some(string) = strings.borrow_mut().find(expr)
        {
            note(string);
        }
    }

    /// Notes where a literal is written, and passes it on.
    pub(super) fn note_string(&self, expr: Expr, span: Span) -> Expr {
        if let (Some(strings), Some(Value::Text(text))) = (&self.strings, expr.as_literal())
            && self.views.is_empty()
            && span != Span::empty()
        {
            let mut strings = strings.borrow_mut();
            strings.by_address.insert(address(text), (span, text.clone()));
            let new =
                StringLiteral { span, content: text.clone(), types: Vec::new(), is_cast: false };
            strings.by_span.entry(span).or_insert(new);
        }
        expr
    }

    pub(super) fn note_cast(&self, expr: &Expr) {
        self.with_string(expr, |string| string.is_cast = true);
    }

    pub(super) fn note_type(&self, expr: &Expr, ty: Type) {
        self.with_string(expr, |string| {
            if ty != Type::Unknown && !string.types.contains(&ty) {
                string.types.push(ty);
            }
        });
    }

    pub(super) fn note_output(&self, value: &Expr, column: Column) {
        let Some(strings) = &self.strings else { return };
        let mut strings = strings.borrow_mut();
        if let Some(span) = strings.find(value).map(|string| string.span) {
            strings.by_column.insert(column.id, span);
        }
    }

    fn strings_of(
        &mut self,
        bind: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Vec<StringLiteral>> {
        self.strings = Some(Default::default());
        bind(self)?;
        Ok(self.strings.take().unwrap_or_default().into_inner().by_span.into_values().collect())
    }
}

pub(crate) fn strings_in_query(text: &str, context: &Context) -> Result<Vec<StringLiteral>> {
    let query = parse::parse_query(text)?;
    Binder { adapted: query.adapted, ..Binder::new("", context) }
        .strings_of(|binder| binder.statement(&query.syntax).map(drop))
}

pub(crate) fn strings_in_check(
    text: &str,
    table: &str,
    columns: &[ColumnDefinition],
    context: &Context,
) -> Result<Vec<StringLiteral>> {
    let (syntax, mut strings) = (parse::parse_expression(text)?, Vec::new());
    over_slots(table, columns, context, "check constraint", |binder| {
        strings =
            binder.strings_of(|binder| binder.condition(&syntax, "check constraints").map(drop))?;
        Ok(Expr::boolean(true))
    })?;
    Ok(strings)
}

/// Also says whether the default is a string that takes its type from the column.
pub(crate) fn strings_in_default(
    text: &str,
    column: &ColumnDefinition,
    context: &Context,
) -> Result<(Vec<StringLiteral>, bool)> {
    let (syntax, mut is_bare) = (parse::parse_expression(text)?, false);
    let strings = Binder::new("", context).strings_of(|binder| {
        let value = binder.plain_expr(&syntax, "DEFAULT expressions")?;
        is_bare = value.ty == Type::Unknown;
        binder.note_type(&value, type_of(column).ty);
        Ok(())
    })?;
    Ok((strings, is_bare))
}
