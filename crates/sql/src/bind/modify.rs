//! INSERT, UPDATE and DELETE.

use graphite_storage::catalog::{ColumnDefault, ColumnDefinition, TableDefinition};
use graphite_types::{Error, Result, bail, error};
use sqlparser::ast::{self, Expr as Syntax, SetExpr};

use super::expr::{start_of, without_parentheses};
use super::reference::is_spread;
use super::scope::{Field, Origin, Scope};
use super::select::{conditions_in, modifier_of};
use super::{Binder, assign, bind_default, refuse_clauses, start_of_name};
use crate::parse::{ObjectKind, fold};
use graphite_plan::datum::{table_of, type_of};
use graphite_plan::{Action, Conflict, Expr, Modification, Plan, Scan};

fn is_default(syntax: &Syntax) -> bool {
    matches!(syntax, Syntax::Identifier(name) if name.quote_style.is_none() && name.value.eq_ignore_ascii_case("default"))
}

fn is_always_generated(column: &ColumnDefinition) -> bool {
    matches!(column.default, Some(ColumnDefault::Identity { always: true, .. }))
}

/// The places of named columns, none of them twice.
pub(crate) fn column_numbers<'a>(
    table: &TableDefinition,
    names: impl IntoIterator<Item = &'a String>,
) -> Result<Vec<usize>> {
    let mut numbers = Vec::new();
    for name in names {
        let number = table.column(name).ok_or_else(|| {
            error!(
                UndefinedColumn,
                "column \"{name}\" of relation \"{}\" does not exist", table.name
            )
        })?;
        if numbers.contains(&number) {
            bail!(DuplicateColumn, "column \"{name}\" specified more than once");
        }
        numbers.push(number);
    }
    Ok(numbers)
}

pub(super) fn column_name(name: &ast::ObjectName) -> String {
    name.0.first().and_then(|part| part.as_ident()).map(fold).unwrap_or_default()
}

impl Binder<'_> {
    pub(super) fn modification(
        &mut self,
        statement: &ast::Statement,
    ) -> Result<(Modification, Vec<Field>)> {
        let (target, scope, source, action, returning) = match statement {
            ast::Statement::Insert(insert) => {
                let foreign = insert.or.is_some()
                    || insert.ignore
                    || insert.overwrite
                    || insert.output.is_some()
                    || insert.partitioned.is_some()
                    || !insert.assignments.is_empty();
                let (ast::TableObject::TableName(name), false) =
                    (&insert.table, foreign || !insert.after_columns.is_empty())
                else {
                    return Err(Error::unsupported("this form of INSERT"));
                };
                let (target, scope) =
                    self.target(name, insert.table_alias.as_ref().map(|alias| &alias.alias))?;
                let (source, values) = self.new_rows(insert, table_of(&target.table).0)?;
                let conflict = insert
                    .on
                    .as_ref()
                    .map(|clause| self.conflict(clause, &target, &scope))
                    .transpose()?;
                (target, scope, source, Action::Insert { values, conflict }, &insert.returning)
            }
            ast::Statement::Update(update) => {
                refuse_clauses([(
                    update.or.is_some()
                        || update.output.is_some()
                        || update.limit.is_some()
                        || !update.order_by.is_empty(),
                    "this clause of UPDATE",
                )])?;
                let others = match &update.from {
                    Some(
                        ast::UpdateTableFromKind::AfterSet(items)
                        | ast::UpdateTableFromKind::BeforeSet(items),
                    ) => &items[..],
                    None => &[],
                };
                let (target, scope, source, recheck) =
                    self.old_rows(&update.table, others, update.selection.as_ref())?;
                let assignments = self.in_scope(scope.clone(), |binder| {
                    binder.assignments(&update.assignments, &target)
                })?;
                (target, scope, source, Action::Update { assignments, recheck }, &update.returning)
            }
            ast::Statement::Delete(delete) => {
                let foreign = !delete.tables.is_empty()
                    || delete.output.is_some()
                    || delete.limit.is_some()
                    || !delete.order_by.is_empty();
                let (ast::FromTable::WithFromKeyword(tables), false) = (&delete.from, foreign)
                else {
                    return Err(Error::unsupported("this form of DELETE"));
                };
                refuse_clauses([(tables.len() != 1, "DELETE from several tables")])?;
                let (target, scope, source, recheck) = self.old_rows(
                    &tables[0],
                    delete.using.as_deref().unwrap_or_default(),
                    delete.selection.as_ref(),
                )?;
                (target, scope, source, Action::Delete { recheck }, &delete.returning)
            }
            _ => return Err(Error::unsupported("this statement")),
        };
        let items = returning.as_deref().unwrap_or_default();
        let outputs = self.in_scope(scope.clone(), |binder| {
            binder.allowing("RETURNING", false, false, |binder| binder.outputs(items))
        })?;
        let (mut fields, mut returning) = (Vec::new(), Vec::new());
        for (name, value, _) in outputs {
            let value = returning.push_mut(self.settle(value)?);
            let column = self.column(value.ty);
            let origin = value.as_column().and_then(|read| self.origins.get(&read.id).copied());
            self.origins.extend(origin.map(|origin| (column.id, origin)));
            fields.push(Field { name, column, modifier: modifier_of(value, &scope) });
        }
        Ok((Modification { target, source, action, returning }, fields))
    }

    fn target(
        &mut self,
        name: &ast::ObjectName,
        alias: Option<&ast::Ident>,
    ) -> Result<(Scan, Scope)> {
        let written = self.name(name)?;
        refuse_clauses([(
            self.context.find(&written)?.is_some_and(|object| object.as_view().is_some()),
            "changing rows through a view",
        )])?;
        let table = self
            .context
            .require(&written, ObjectKind::Table)
            .map_err(|error| self.locate(error, start_of_name(name)))?;
        let name = alias.map_or_else(|| table.name().to_owned(), fold);
        let schema = table
            .schema()
            .and_then(|schema| self.catalog().get(schema))
            .filter(|_| alias.is_none());
        let (scan, fields) = self.scan(table);
        let mut scope = Scope::from_origin(Some(name), fields, Origin::Table(scan.clone()));
        scope.items[0].schema = schema.map(|schema| schema.name().to_owned());
        Ok((scan, scope))
    }

    /// The target, the names in scope, the rows to change, and the condition that they meet.
    fn old_rows(
        &mut self,
        table: &ast::TableWithJoins,
        others: &[ast::TableWithJoins],
        filter: Option<&Syntax>,
    ) -> Result<(Scan, Scope, Plan, Expr)> {
        let (ast::TableFactor::Table { name, alias, args: None, .. }, []) =
            (&table.relation, &table.joins[..])
        else {
            bail!(SyntaxError, "only one table can be changed; name others in FROM or USING");
        };
        let (target, scope) = self.target(name, alias.as_ref().map(|alias| &alias.name))?;
        let (plan, scope) = self.from(Some((Plan::Scan(target.clone()), scope)), others)?;
        let filter = self.in_scope(scope.clone(), |binder| {
            filter
                .iter()
                .map(|filter| binder.condition(filter, "WHERE"))
                .collect::<Result<Vec<_>>>()
        })?;
        let mut recheck = filter.clone();
        conditions_in(&plan, &mut recheck);
        Ok((target, scope, plan.filter(filter), Expr::all(recheck)))
    }

    pub(super) fn new_value(
        &mut self,
        syntax: &Syntax,
        column: &ColumnDefinition,
        clause: &'static str,
    ) -> Result<Expr> {
        if is_default(syntax) {
            return bind_default(column, self.context);
        }
        let value = match (without_parentheses(syntax), type_of(column).ty.element()) {
            (Syntax::Array(array), Some(element)) if array.elem.is_empty() => {
                self.array(array, Some(element))?
            }
            _ => self.plain_expr(syntax, clause)?,
        };
        self.given_value(value, column, clause == "VALUES")
            .map_err(|error| self.locate(error, start_of(syntax)))
    }

    pub(super) fn given_value(
        &self,
        value: Expr,
        column: &ColumnDefinition,
        inserting: bool,
    ) -> Result<Expr> {
        if is_always_generated(column) && !(inserting && self.adapted.overriding_system_value) {
            let error =
                error!(GeneratedAlways, "column \"{}\" can only be set to DEFAULT", column.name)
                    .with_detail("It is an identity column defined as GENERATED ALWAYS.");
            return Err(if inserting {
                error.with_hint("Use OVERRIDING SYSTEM VALUE to override.")
            } else {
                error
            });
        }
        self.infer_through(&value, type_of(column).ty);
        assign(value, column, self.context)
    }

    /// The rows to insert, and each of the table's columns in terms of them.
    fn new_rows(
        &mut self,
        insert: &ast::Insert,
        table: &TableDefinition,
    ) -> Result<(Plan, Vec<Expr>)> {
        let named =
            column_numbers(table, &insert.columns.iter().map(column_name).collect::<Vec<_>>())?;
        let targets = |width: usize| match named.len() {
            0 if width <= table.columns.len() => Ok((0..width).collect()),
            len if len == width => Ok(named.clone()),
            len if len > width => {
                Err(error!(SyntaxError, "INSERT has more target columns than expressions"))
            }
            _ => Err(error!(SyntaxError, "INSERT has more expressions than target columns")),
        };
        let bare = |query: &ast::Query| {
            query.with.is_none()
                && query.order_by.is_none()
                && query.limit_clause.is_none()
                && query.fetch.is_none()
        };
        let spreads =
            |values: &ast::Values| values.rows.iter().flat_map(|row| &row.content).any(is_spread);
        let (plan, mut given): (Plan, Vec<(usize, Expr)>) = match insert
            .source
            .as_deref()
            .map(|query| (query, &*query.body))
        {
            None => (Plan::unit(), Vec::new()),
            Some((query, SetExpr::Values(values))) if bare(query) && !spreads(values) => {
                let targets: Vec<usize> = targets(values.rows[0].content.len())?;
                let mut rows = Vec::with_capacity(values.rows.len());
                for row in &values.rows {
                    if row.content.len() != targets.len() {
                        bail!(SyntaxError, "VALUES lists must all be the same length");
                    }
                    rows.push(
                        row.content
                            .iter()
                            .zip(&targets)
                            .map(|(value, &column)| {
                                self.new_value(value, &table.columns[column], "VALUES")
                            })
                            .collect::<Result<_>>()?,
                    );
                }
                let columns: Vec<_> = targets
                    .iter()
                    .map(|&column| self.column(type_of(&table.columns[column]).ty))
                    .collect();
                let given =
                    targets.into_iter().zip(columns.iter().map(|&column| column.into())).collect();
                (Plan::Values { columns, rows: rows.into() }, given)
            }
            Some((query, _)) => {
                let relation = self.query(query)?;
                let pairs = targets(relation.fields.len())?.into_iter().zip(&relation.fields);
                let given = pairs
                    .map(|(column, field)| {
                        Ok((
                            column,
                            self.given_value(field.column.into(), &table.columns[column], true)?,
                        ))
                    })
                    .collect::<Result<_>>()?;
                (relation.plan, given)
            }
        };
        let value = |(number, column)| match given.iter().position(|(target, _)| *target == number)
        {
            Some(index) => Ok(given.swap_remove(index).1),
            None => bind_default(column, self.context),
        };
        Ok((plan, table.columns.iter().enumerate().map(value).collect::<Result<_>>()?))
    }

    fn conflict(
        &mut self,
        clause: &ast::OnInsert,
        target: &Scan,
        scope: &Scope,
    ) -> Result<Conflict> {
        let ast::OnInsert::OnConflict(clause) = clause else {
            return Err(Error::unsupported("ON DUPLICATE KEY UPDATE"));
        };
        let (table, rows) = table_of(&target.table);
        let columns = match (&clause.conflict_target, &clause.action) {
            (None, ast::OnConflictAction::DoNothing) => None,
            (None, _) => bail!(
                SyntaxError,
                "ON CONFLICT DO UPDATE requires inference specification or constraint name"
            ),
            (Some(ast::ConflictTarget::Columns(names)), _) => {
                Some(column_numbers(table, &names.iter().map(fold).collect::<Vec<_>>())?)
            }
            (Some(ast::ConflictTarget::OnConstraint(name)), _) => {
                match table.keys.iter().find(|key| key.name == column_name(name)) {
                    Some(key) => Some(key.columns.clone()),
                    None => bail!(
                        UndefinedObject,
                        "constraint \"{}\" for table \"{}\" does not exist",
                        column_name(name),
                        table.name
                    ),
                }
            }
        };
        let covers = |key: &[usize]| {
            columns.as_ref().is_none_or(|columns| {
                columns.len() == key.len() && key.iter().all(|column| columns.contains(column))
            })
        };
        let indexes = rows.layout().indexes.iter().enumerate();
        let arbiters: Vec<usize> = indexes
            .filter(|(_, index)| index.unique && covers(&index.columns))
            .map(|(number, _)| number)
            .collect();
        if arbiters.is_empty() && columns.is_some() {
            bail!(
                InvalidColumnReference,
                "there is no unique or exclusion constraint matching the ON CONFLICT specification"
            );
        }
        let (excluded, fields) = self.scan(target.table.clone());
        let ast::OnConflictAction::DoUpdate(update) = &clause.action else {
            return Ok(Conflict { arbiters, excluded: excluded.columns, update: None });
        };
        let mut scope = scope.clone();
        scope.extend(Scope::of(Some("excluded".to_owned()), fields))?;
        let update = self.in_scope(scope, |binder| {
            let condition =
                update.selection.as_ref().map_or(Ok(Expr::boolean(true)), |condition| {
                    binder.condition(condition, "WHERE")
                })?;
            Ok((binder.assignments(&update.assignments, target)?, condition))
        })?;
        Ok(Conflict { arbiters, excluded: excluded.columns, update: Some(update) })
    }
}
