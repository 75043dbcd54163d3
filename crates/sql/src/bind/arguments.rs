//! A call's arguments: whole rows, VARIADIC arrays and names.

use graphite_types::{Error, Result, Type, Value, bail};
use sqlparser::ast::{self, Expr as Syntax};

use super::Binder;
use super::expr::marked;
use crate::parse::mark;
use graphite_plan::{Expr, Op};

pub(super) fn unnamed(argument: &ast::FunctionArg) -> Result<&Syntax> {
    match argument {
        ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(syntax)) => Ok(syntax),
        ast::FunctionArg::Unnamed(_) => bail!(SyntaxError, "syntax error at or near \"*\""),
        _ => Err(Error::unsupported("a named argument to this function")),
    }
}

impl Binder<'_> {
    /// A call's arguments. A lone `*` is none.
    pub(super) fn arguments(&mut self, function: &ast::Function) -> Result<Vec<Expr>> {
        match &function.args {
            ast::FunctionArguments::None => Ok(Vec::new()),
            ast::FunctionArguments::List(list) => match &list.args[..] {
                [ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Wildcard)] => Ok(Vec::new()),
                arguments => self.argument_list(arguments),
            },
            ast::FunctionArguments::Subquery(_) => {
                bail!(SyntaxError, "a subquery as an argument needs parentheses of its own")
            }
        }
    }

    pub(super) fn argument_list(&mut self, arguments: &[ast::FunctionArg]) -> Result<Vec<Expr>> {
        let mut values = Vec::new();
        for (number, argument) in (1..).zip(arguments) {
            if let ast::FunctionArg::Unnamed(ast::FunctionArgExpr::QualifiedWildcard(table)) =
                argument
            {
                values.push(self.whole_row(&self.name(table)?)?);
            } else if let Some(array) =
                marked(unnamed(argument)?, mark::VARIADIC).filter(|_| number == arguments.len())
            {
                values.extend(self.variadic(array)?);
            } else {
                values.push(self.expr(unnamed(argument)?)?);
            }
        }
        Ok(values)
    }

    /// The arguments of `make_interval`, which may be named and are zero by default.
    pub(super) fn interval_parts(&mut self, arguments: &[ast::FunctionArg]) -> Result<Vec<Expr>> {
        const PARTS: [&str; 7] = ["years", "months", "weeks", "days", "hours", "mins", "secs"];
        let mut parts = [const { None }; PARTS.len()];
        for (position, argument) in arguments.iter().enumerate() {
            let (place, value) = match argument {
                ast::FunctionArg::Named {
                    name, arg: ast::FunctionArgExpr::Expr(value), ..
                } => (PARTS.iter().position(|part| *part == crate::parse::fold(name)), value),
                _ => (Some(position), unnamed(argument)?),
            };
            match place.and_then(|place| parts.get_mut(place)) {
                Some(part @ None) => *part = Some(self.expr(value)?),
                _ => bail!(
                    UndefinedFunction,
                    "make_interval takes each of {} once",
                    PARTS.join(", ")
                ),
            }
        }
        Ok(parts.map(|part| part.unwrap_or(Expr::literal(Value::Int(0), Type::Int4))).into())
    }

    fn variadic(&mut self, syntax: &Syntax) -> Result<Vec<Expr>> {
        let array = self.expr(syntax)?;
        match (array.op, array.ty.element()) {
            (Op::Array, _) => Ok(array.arguments),
            (Op::Literal(Value::Array(values)), Some(ty)) => {
                Ok(values.iter().map(|value| Expr::literal(value.clone(), ty)).collect())
            }
            (_, None) if array.ty != Type::Unknown => {
                bail!(DatatypeMismatch, "VARIADIC argument must be an array")
            }
            _ => Err(Error::unsupported("VARIADIC with an array that is not written out")),
        }
    }
}
