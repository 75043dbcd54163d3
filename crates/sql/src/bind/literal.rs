//! Constants, and the types that their spellings give them.

use graphite_types::{Error, Result, Type, Value, bail, parse_text};
use sqlparser::ast;

use super::Binder;
use graphite_plan::{Expr, Op};

impl Binder<'_> {
    pub(super) fn literal(&self, literal: &ast::Value) -> Result<Expr> {
        let text = match literal {
            ast::Value::Number(digits, false) => return self.number(digits),
            ast::Value::Boolean(value) => return Ok(Expr::boolean(*value)),
            ast::Value::Null => return Ok(Expr::literal(Value::Null, Type::Unknown)),
            ast::Value::SingleQuotedString(text) => text,
            ast::Value::NationalStringLiteral(text) => {
                let string = self.literal(&ast::Value::SingleQuotedString(text.clone()))?;
                return self.coerce(string, Type::Bpchar);
            }
            ast::Value::DollarQuotedString(text) => &text.value,
            ast::Value::Placeholder(name) => return self.parameter(name),
            other => return Err(Error::unsupported(format!("the literal {other}"))),
        };
        if text.contains('\0') {
            bail!(CharacterNotInRepertoire, "invalid byte sequence for encoding \"UTF8\": 0x00");
        }
        Ok(Expr::literal(Value::text(text.as_str()), Type::Unknown))
    }

    fn parameter(&self, name: &str) -> Result<Expr> {
        let Some(number) = name
            .strip_prefix('$')
            .filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))
        else {
            bail!(SyntaxError, "syntax error at or near \"{name}\"");
        };
        let Some(index) = number.parse::<usize>().ok().and_then(|number| number.checked_sub(1))
        else {
            bail!(UndefinedParameter, "there is no parameter {name}");
        };
        Ok(Expr::new(Op::Parameter(index), Vec::new(), self.context.parameters.type_of(index)?))
    }

    /// The narrowest of integer, bigint and numeric that holds the number.
    pub(super) fn number(&self, digits: &str) -> Result<Expr> {
        Ok(match digits.parse::<i64>() {
            Ok(number) => Expr::literal(
                Value::Int(number),
                if i32::try_from(number).is_ok() { Type::Int4 } else { Type::Int8 },
            ),
            Err(_) => {
                let environment = &self.context.environment;
                match parse_text(digits, Type::Numeric, environment) {
                    Ok(number) => Expr::literal(number, Type::Numeric),
                    // Such as 1e300, which is beyond numeric and was surely meant as a float.
                    Err(_) if digits.contains(['e', 'E']) => {
                        Expr::literal(parse_text(digits, Type::Float8, environment)?, Type::Float8)
                    }
                    Err(error) => return Err(error),
                }
            }
        })
    }

    /// The last of its fields is the unit of a bare number, and what is finer is dropped.
    pub(super) fn interval(&mut self, interval: &ast::Interval) -> Result<Expr> {
        use ast::DateTimeField::{Day, Hour, Minute, Month, Second, Year};
        let refusal = || Error::unsupported(format!("the form {interval}"));
        let value = self.expr(&interval.value)?;
        let Some(Value::Text(text)) = value.as_literal() else { return Err(refusal()) };
        let last = interval.last_field.as_ref().or(interval.leading_field.as_ref());
        let ends_bare =
            text.split_whitespace().last().is_some_and(|word| word.parse::<f64>().is_ok());
        let text = match (last, &interval.leading_field) {
            (Some(unit), _) if ends_bare && text.split_whitespace().count() == 1 => {
                format!("{text} {unit}")
            }
            (Some(_), _) if ends_bare => return Err(refusal()),
            (Some(Second), Some(Minute)) if text.matches(':').count() == 1 => return Err(refusal()),
            _ => text.to_string(),
        };
        let Value::Interval(mut span) =
            parse_text(&text, Type::Interval, &self.context.environment)?
        else {
            return Err(refusal());
        };
        let whole = |unit: i64| span.micros / unit * unit;
        match last {
            Some(Year) => (span.months, span.days, span.micros) = (span.months / 12 * 12, 0, 0),
            Some(Month) => (span.days, span.micros) = (0, 0),
            Some(Day) => span.micros = 0,
            Some(Hour) => span.micros = whole(3_600_000_000),
            Some(Minute) => span.micros = whole(60_000_000),
            Some(Second) | None => {}
            Some(other) => bail!(SyntaxError, "syntax error at or near \"{other}\""),
        }
        let precision = interval
            .fractional_seconds_precision
            .or(interval.leading_precision)
            .map(|digits| digits.min(6) as i64);
        self.cast(
            Expr::literal(Value::Interval(span), Type::Interval),
            graphite_types::DeclaredType::new(Type::Interval, precision.as_slice())?,
        )
    }
}
