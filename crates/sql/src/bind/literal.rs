//! Constants, and the types that their spellings give them.

use graphite_types::{Error, Result, Type, Value, bail, parse_text};
use sqlparser::ast;

use super::Binder;
use crate::plan::Expr;

impl Binder<'_> {
    pub(super) fn literal(&self, literal: &ast::Value) -> Result<Expr> {
        let text = match literal {
            ast::Value::Number(digits, false) => return self.number(digits),
            ast::Value::Boolean(value) => return Ok(Expr::boolean(*value)),
            ast::Value::Null => return Ok(Expr::literal(Value::Null, Type::Unknown)),
            ast::Value::SingleQuotedString(text)
            | ast::Value::EscapedStringLiteral(text)
            | ast::Value::UnicodeStringLiteral(text)
            | ast::Value::NationalStringLiteral(text) => text,
            ast::Value::DollarQuotedString(text) => &text.value,
            ast::Value::Placeholder(name) => {
                bail!(UndefinedParameter, "there is no parameter {name}")
            }
            other => return Err(Error::unsupported(format!("the literal {other}"))),
        };
        if text.contains('\0') {
            bail!(CharacterNotInRepertoire, "invalid byte sequence for encoding \"UTF8\": 0x00");
        }
        Ok(Expr::literal(Value::text(text.as_str()), Type::Unknown))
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

    pub(super) fn interval(&mut self, interval: &ast::Interval) -> Result<Expr> {
        let value = self.expr(&interval.value)?;
        let plain = interval.last_field.is_none()
            && interval.leading_precision.is_none()
            && interval.fractional_seconds_precision.is_none();
        let text = match (value.as_literal(), &interval.leading_field) {
            (Some(Value::Text(text)), None) if plain => text.to_string(),
            (Some(Value::Text(count)), Some(unit))
                if plain && count.trim().parse::<i64>().is_ok() =>
            {
                format!("{count} {unit}")
            }
            _ => return Err(Error::unsupported(format!("the form {interval}"))),
        };
        self.coerce(Expr::literal(Value::text(text), Type::Unknown), Type::Interval)
    }
}
