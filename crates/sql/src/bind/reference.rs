//! Names in expressions, records, and taking a field or an element of a value.

use graphite_types::{Error, Result, Type, Value, bail, error};
use sqlparser::ast::{self, AccessExpr, Expr as Syntax};

use super::Binder;
use super::scope::{Item, Origin, only};
use crate::parse::{Name, fold, mark};
use graphite_plan::{Expr, Op, SubqueryKind};

pub(super) type Named = (String, Expr);

/// Words that sqlparser takes for names, where a missing expression is the real fault.
const RESERVED: [&str; 15] = [
    "from", "where", "select", "group", "order", "and", "or", "then", "else", "when", "end", "as",
    "on", "union", "limit",
];
const SYSTEM_COLUMNS: [&str; 5] = ["ctid", "xmin", "xmax", "cmin", "cmax"];

pub(super) fn record(fields: Vec<Named>) -> Result<Expr> {
    if fields.len() > crate::ddl::MOST_COLUMNS {
        bail!(
            TooManyColumns,
            "ROW expressions can have at most {} entries",
            crate::ddl::MOST_COLUMNS
        );
    }
    let (types, values): (Vec<_>, _) =
        fields.into_iter().map(|(name, value)| ((name, value.ty), value)).unzip();
    Ok(Expr::new(Op::Row, values, Type::record(&types)?))
}

/// `value`, or NULL where an outer join found no row of `item`.
fn if_present(item: &Item, value: Expr) -> Expr {
    let Some(presence) = item.presence else { return value };
    let (absent, ty) = (Expr::test(Op::IsNull, vec![presence.into()]), value.ty);
    Expr::new(Op::Case, vec![absent, Expr::literal(Value::Null, ty), value], ty)
}

/// Whether it is `table.*` or `(record).*`.
pub(super) fn is_spread(syntax: &Syntax) -> bool {
    match super::expr::without_parentheses(syntax) {
        Syntax::QualifiedWildcard(..) => true,
        Syntax::CompoundFieldAccess { access_chain, .. } => matches!(
            access_chain.last(),
            Some(AccessExpr::Dot(Syntax::Identifier(last))) if last.value == mark::FIELDS && last.quote_style.is_none()
        ),
        _ => false,
    }
}

fn system_column(item: &Item, name: &str) -> Option<Result<Expr>> {
    let oid = match &item.origin {
        Origin::Table(scan) => scan.table.id.0,
        Origin::System(oid) => *oid,
        _ => return None,
    };
    match name {
        "tableoid" => Some(Ok(if_present(item, Expr::literal(Value::Int(oid.into()), Type::Oid)))),
        _ => SYSTEM_COLUMNS
            .contains(&name)
            .then(|| Err(Error::unsupported(format!("the system column {name}")))),
    }
}

fn field(record: Expr, name: &str) -> Result<Expr> {
    let Some(fields) = record.ty.fields() else {
        bail!(
            WrongObjectType,
            "column notation .{name} applied to type {}, which is not a composite type",
            record.ty
        );
    };
    let Some(index) = fields.iter().position(|field| field.0 == name) else {
        bail!(UndefinedColumn, "could not identify column \"{name}\" in record data type");
    };
    Ok(Expr::new(Op::Field(index), vec![record], fields[index].1))
}

impl Binder<'_> {
    pub(super) fn identifier(&mut self, identifier: &ast::Ident) -> Result<Expr> {
        let (name, bare) = (fold(identifier), identifier.quote_style.is_none());
        if let Some(field) = self.lookup(&name)? {
            self.note_column(std::slice::from_ref(identifier), field);
            return Ok(self.read(field.column));
        }
        let mut items = self.scopes.iter().rev().flat_map(|scope| &scope.items);
        if let Some(column) = items.find_map(|item| system_column(item, &name)) {
            return column;
        }
        let table = Name { schema: None, name };
        match table.name.as_str() {
            _ if self.lookup_item(&table).is_ok() => self.whole_row(&table),
            "current_user" | "session_user" | "user" | "current_role" | "current_catalog"
            | "current_schema"
                if bare =>
            {
                self.call(&table.name, Vec::new())
            }
            "default" if bare => bail!(SyntaxError, "DEFAULT is not allowed in this context"),
            name if bare && (RESERVED.contains(&name) || name == "having") => {
                bail!(SyntaxError, "syntax error at or near \"{}\"", identifier.value)
            }
            name => bail!(UndefinedColumn, "column \"{name}\" does not exist"),
        }
    }

    pub(super) fn qualified(&mut self, identifiers: &[ast::Ident]) -> Result<Expr> {
        let [table @ .., last] = identifiers else { unreachable!("a name has parts") };
        if table.is_empty() {
            return self.identifier(last);
        }
        let (table, name) = (self.name(&table.to_vec().into())?, fold(last));
        self.warn_if_hiding(&table);
        let item = self.lookup_item(&table)?;
        match only(&item.fields, &name)? {
            Some(field) => {
                self.note_column(identifiers, field);
                Ok(self.read(field.column))
            }
            None => system_column(item, &name).unwrap_or_else(|| {
                bail!(UndefinedColumn, "column {}.{name} does not exist", table.name)
            }),
        }
    }

    /// The columns of `table.*`.
    pub(super) fn columns_of(&mut self, table: &Name) -> Result<Vec<Named>> {
        self.warn_if_hiding(table);
        let fields = self.lookup_item(table)?.fields.clone();
        if let Some(mut names) = self.names() {
            names.whole_rows += 1;
        }
        Ok(fields.into_iter().map(|field| (field.name, self.read(field.column))).collect())
    }

    pub(super) fn whole_row(&mut self, table: &Name) -> Result<Expr> {
        let mut columns = self.columns_of(table)?;
        let item = self.lookup_item(table)?;
        self.check_whole_row(&item.origin)?;
        Ok(if let Origin::Scalar = item.origin {
            columns.remove(0).1
        } else {
            if_present(item, record(columns)?)
        })
    }

    /// An anonymous record of `values`.
    pub(super) fn row(&self, values: Vec<Expr>) -> Result<Expr> {
        record(
            (1..)
                .zip(values)
                .map(|(number, value)| Ok((format!("f{number}"), self.settle(value)?)))
                .collect::<Result<_>>()?,
        )
    }

    /// The values of `(a, b)` or `ROW(a, b)`. `None` for any other form.
    pub(super) fn row_values(&mut self, syntax: &Syntax) -> Result<Option<Vec<Expr>>> {
        let mut values = Vec::new();
        match syntax {
            Syntax::Tuple(items) => {
                items.iter().try_for_each(|item| self.add_values(item, &mut values))?
            }
            Syntax::Function(ast::Function {
                name,
                args: ast::FunctionArguments::List(list),
                over: None,
                ..
            }) if name.0.len() == 1 && super::object_name(name)?.name == "row" => {
                for argument in &list.args {
                    match argument {
                        ast::FunctionArg::Unnamed(ast::FunctionArgExpr::QualifiedWildcard(
                            table,
                        )) => values.extend(
                            self.columns_of(&self.name(table)?)?.into_iter().map(|column| column.1),
                        ),
                        other => self.add_values(super::arguments::unnamed(other)?, &mut values)?,
                    }
                }
            }
            _ => return Ok(None),
        }
        Ok(Some(values))
    }

    /// Adds one value, or the several of `table.*` or `(record).*`.
    pub(super) fn add_values(&mut self, syntax: &Syntax, values: &mut Vec<Expr>) -> Result<()> {
        match self.spread(syntax)? {
            Some(fields) => values.extend(fields.into_iter().map(|field| field.1)),
            None => values.push(self.expr(syntax)?),
        }
        Ok(())
    }

    /// The values of `table.*` or `(record).*`. `None` for any other form.
    pub(super) fn spread(&mut self, syntax: &Syntax) -> Result<Option<Vec<Named>>> {
        match super::expr::without_parentheses(syntax) {
            Syntax::QualifiedWildcard(table, _) => self.columns_of(&self.name(table)?).map(Some),
            Syntax::CompoundFieldAccess { root, access_chain } if is_spread(syntax) => {
                let record = self.access(root, &access_chain[..access_chain.len() - 1])?;
                self.fields_of(&record).map(Some)
            }
            _ => Ok(None),
        }
    }

    pub(super) fn fields_of(&mut self, record: &Expr) -> Result<Vec<Named>> {
        let fields = record
            .ty
            .fields()
            .ok_or_else(|| error!(WrongObjectType, "type {} is not composite", record.ty))?;
        let field = |(index, (name, ty)): (usize, &(String, Type))| {
            Ok((
                name.clone(),
                match record.op {
                    Op::Row => self.copy(&record.arguments[index])?,
                    _ => Expr::new(Op::Field(index), vec![self.copy(record)?], *ty),
                },
            ))
        };
        fields.iter().enumerate().map(field).collect()
    }

    /// Each column of a subquery that gives at most one row. They share one run of it.
    pub(super) fn subquery_row(&mut self, query: &ast::Query) -> Result<Vec<Expr>> {
        let mut relation = self.subplan_query(query)?;
        if let [only] = &relation.fields[..] {
            let ty = only.column.ty;
            return Ok(vec![super::predicate::subquery_expr(
                SubqueryKind::Scalar,
                relation,
                Vec::new(),
                ty,
            )]);
        }
        if relation.plan.is_volatile() && !relation.plan.free_columns().is_empty() {
            return Err(Error::unsupported(
                "a row from a subquery that is both correlated and volatile",
            ));
        }
        let row = self.row(relation.columns().into_iter().map(Expr::from).collect())?;
        let (ty, whole) = (row.ty, self.field("", row.ty.into()));
        (relation.plan, relation.fields) =
            (relation.plan.compute(vec![(whole.column, row)]), vec![whole]);
        let row = super::predicate::subquery_expr(SubqueryKind::Scalar, relation, Vec::new(), ty);
        Ok(self.fields_of(&row)?.into_iter().map(|field| field.1).collect())
    }

    /// Subscripts and fields, after a name or a parenthesis.
    pub(super) fn access(&mut self, root: &Syntax, mut chain: &[AccessExpr]) -> Result<Expr> {
        self.descend(chain.len())?;
        let mut value = if let Syntax::Identifier(first) = root {
            let mut names = vec![first.clone()];
            while let [AccessExpr::Dot(Syntax::Identifier(name)), rest @ ..] = chain {
                names.push(name.clone());
                chain = rest;
            }
            self.qualified(&names)?
        } else {
            self.expr(root)?
        };
        for (index, step) in chain.iter().enumerate() {
            value = match step {
                AccessExpr::Dot(Syntax::Identifier(name)) => field(value, &fold(name))?,
                AccessExpr::Dot(other) => bail!(SyntaxError, "syntax error at or near \"{other}\""),
                AccessExpr::Subscript(_)
                    if value.ty.element().is_some()
                        && matches!(chain.get(index + 1), Some(AccessExpr::Subscript(_))) =>
                {
                    return Err(Error::unsupported("a second subscript on an array"));
                }
                AccessExpr::Subscript(subscript) if value.ty == Type::Jsonb => {
                    self.jsonb_subscript(value, subscript)?
                }
                AccessExpr::Subscript(subscript) => self.array_subscript(value, subscript)?,
            };
        }
        Ok(value)
    }

    fn jsonb_subscript(&mut self, value: Expr, subscript: &ast::Subscript) -> Result<Expr> {
        let ast::Subscript::Index { index } = subscript else {
            bail!(DatatypeMismatch, "jsonb subscript does not support slices");
        };
        let key = self.expr(index)?;
        if !matches!(
            key.ty,
            Type::Unknown
                | Type::Text
                | Type::Varchar
                | Type::Bpchar
                | Type::Name
                | Type::Int2
                | Type::Int4
        ) {
            bail!(DatatypeMismatch, "subscript type {} is not supported", key.ty);
        }
        let key = self.settle(key)?;
        self.call("jsonb_subscript", vec![value, key])
    }

    fn array_subscript(&mut self, array: Expr, subscript: &ast::Subscript) -> Result<Expr> {
        if array.ty == Type::Name {
            return Err(Error::unsupported("a subscript on a name"));
        } else if array.ty.element().is_none() {
            bail!(
                DatatypeMismatch,
                "cannot subscript type {} because it does not support subscripting",
                array.ty
            );
        }
        let mut index = |syntax: Option<&Syntax>, default: i32| match syntax {
            Some(syntax) => self
                .expr(syntax)
                .and_then(|index| self.expect_type(index, Type::Int4, "a subscript")),
            None => Ok(Expr::literal(Value::Int(default.into()), Type::Int4)),
        };
        let (name, arguments) = match subscript {
            ast::Subscript::Index { index: at } => {
                ("array_element", vec![array, index(Some(at), 0)?])
            }
            ast::Subscript::Slice { lower_bound, upper_bound, stride: None } => (
                "array_slice",
                vec![
                    array,
                    index(lower_bound.as_ref(), i32::MIN)?,
                    index(upper_bound.as_ref(), i32::MAX)?,
                ],
            ),
            ast::Subscript::Slice { .. } => {
                return Err(Error::unsupported("a slice with a stride"));
            }
        };
        self.call(name, arguments)
    }
}
