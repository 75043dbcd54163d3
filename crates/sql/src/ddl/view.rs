//! CREATE VIEW.

use foldhash::HashSet;
use graphite_storage::catalog::{Definition, Object, ViewDefinition, ViewUse};
use graphite_types::{Error, Result, bail};

use super::{literals, objects, respell, table};
use crate::bind::bind_view;
use crate::execute::Context;
use crate::parse::{CreateView, text_of};
use graphite_plan::datum::type_of;

pub(super) fn create(syntax: &CreateView, text: &str, context: &Context) -> Result<()> {
    let (schema, name) = (context.schema_for_new(&syntax.name)?, syntax.name.name.clone());
    let (outputs, mut uses) = bind_view(&syntax.query, text, context)?;
    if syntax.columns.len() > outputs.len() {
        bail!(SyntaxError, "CREATE VIEW specifies more column names than columns");
    }
    let mut columns = Vec::new();
    for (index, output) in outputs.iter().enumerate() {
        table::add_output(
            &mut columns,
            syntax.columns.get(index).unwrap_or(&output.name),
            output.ty,
        )?;
    }
    let query = literals::fix_query(text_of(text, syntax.span), context)?;
    // No name in a query is empty, so these only hold on to what its strings name.
    let mention = |object| ViewUse { written: (None, String::new()), object, columns: Vec::new() };
    uses.extend(respell::mentions(&query, context)?.into_iter().map(mention));
    let mut view = ViewDefinition { schema, name, columns, query, uses, comment: None };
    let id =
        match context.snapshot.catalog().relation(schema, &view.name).filter(|_| syntax.or_replace)
        {
            Some(old) => succeed(old, &mut view, context).map(|()| old.id)?,
            None => context.transaction.new_id(),
        };
    objects::define(context, id, Definition::View(view))
}

/// Checks that `new` can serve whatever uses `old`, and passes the comments on.
fn succeed(old: &Object, new: &mut ViewDefinition, context: &Context) -> Result<()> {
    let Some(view) = old.as_view() else {
        bail!(WrongObjectType, "\"{}\" is not a view", new.name)
    };
    objects::lock(context, old.id)?;
    if new.columns.len() < view.columns.len() {
        bail!(InvalidTableDefinition, "cannot drop columns from view");
    }
    for (before, after) in view.columns.iter().zip(&mut new.columns) {
        if before.name != after.name {
            bail!(
                InvalidTableDefinition,
                "cannot change name of view column \"{}\" to \"{}\"",
                before.name,
                after.name
            );
        } else if type_of(before) != type_of(after) {
            bail!(
                InvalidTableDefinition,
                "cannot change data type of view column \"{}\" from {} to {}",
                before.name,
                type_of(before).ty,
                type_of(after).ty
            );
        }
        after.comment = before.comment.clone();
    }
    new.comment = view.comment.clone();
    let (catalog, mut seen) = (context.snapshot.catalog(), HashSet::default());
    let mut reached: Vec<&ViewUse> = new.uses.iter().collect();
    while let Some(used) = reached.pop() {
        if used.object == old.id {
            return Err(Error::unsupported("a view that reads itself"));
        } else if seen.insert(used.object) {
            reached.extend(
                catalog
                    .get(used.object)
                    .and_then(|object| object.as_view())
                    .into_iter()
                    .flat_map(|view| &view.uses),
            );
        }
    }
    Ok(())
}
