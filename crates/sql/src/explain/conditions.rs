//! A join's conditions as text. It is for reading, and need not be valid SQL.

use graphite_plan::datum::table_of;
use graphite_plan::{Column, Expr, Op, Plan};
use graphite_types::{Environment, Value, quote_string, to_text};

const LONGEST: usize = 300;

struct Wording<'a> {
    plan: &'a Plan,
    environment: &'a Environment,
}

impl Wording<'_> {
    /// The name that `node` gives the column, if it makes it.
    fn name_in(&self, node: &Plan, column: Column) -> Option<String> {
        let place_in = |columns: &[Column]| columns.iter().position(|own| *own == column);
        match node {
            Plan::Scan(scan) => Some(format!(
                "{}.{}",
                scan.table.name(),
                table_of(&scan.table).0.columns[place_in(&scan.columns)?].name
            )),
            Plan::System { table, columns } => {
                Some(format!("{}.{}", table.name, table.columns.get(place_in(columns)?)?.0))
            }
            Plan::Traverse(node) => {
                Some((*["vertex", "depth", "label"].get(place_in(&node.columns)?)?).to_owned())
            }
            Plan::Compute { columns, .. } | Plan::Aggregate { keys: columns, .. } => {
                // Anything longer could repeat the level below, which would double the text at each.
                let (_, value) = columns.iter().find(|(own, _)| *own == column)?;
                value.as_column().map(|column| self.column(column))
            }
            _ => None,
        }
    }

    fn column(&self, column: Column) -> String {
        let mut name = None;
        self.plan
            .for_each_node(&mut |node| name = name.take().or_else(|| self.name_in(node, column)));
        name.unwrap_or_else(|| format!("#{}", column.id))
    }

    fn expr(&self, expr: &Expr) -> String {
        let parts: Vec<String> =
            expr.arguments.iter().map(|argument| self.expr(argument)).collect();
        let infix = |symbol: &str| format!("({})", parts.join(&format!(" {symbol} ")));
        let call = |name: &str| format!("{name}({})", parts.join(", "));
        match &expr.op {
            Op::Column(column) => self.column(*column),
            Op::Parameter(index) => format!("${}", index + 1),
            Op::Literal(Value::Null) => "NULL".to_owned(),
            Op::Literal(value) if expr.ty.is_number() => to_text(value, expr.ty, self.environment),
            Op::Literal(value) => quote_string(&to_text(value, expr.ty, self.environment)),
            Op::Compare(comparison) => infix(comparison.symbol()),
            Op::Any(comparison) => infix(&format!("{} ANY", comparison.symbol())),
            Op::And => infix("AND"),
            Op::Or => infix("OR"),
            Op::NotDistinct => infix("IS NOT DISTINCT FROM"),
            Op::Not => format!("(NOT {})", parts[0]),
            Op::IsNull => format!("({} IS NULL)", parts[0]),
            Op::Cast(to, _) => format!("{}::{}", parts[0], to.ty),
            Op::Call(function)
                if parts.len() == 2 && !function.name.starts_with(char::is_alphabetic) =>
            {
                infix(function.name)
            }
            Op::Call(function) => call(function.name),
            Op::Array => format!("ARRAY[{}]", parts.join(", ")),
            Op::Case | Op::CaseOf => call("CASE"),
            Op::Coalesce => call("COALESCE"),
            Op::Subquery(..) => call("Subquery"),
            _ => call("Expression"),
        }
    }
}

/// `plan` makes the columns that they read. One with no name is shown by its number.
pub(super) fn text(conditions: &[Expr], plan: &Plan, environment: &Environment) -> String {
    let wording = Wording { plan, environment };
    let mut text = conditions
        .iter()
        .map(|condition| wording.expr(condition))
        .collect::<Vec<_>>()
        .join(" AND ");
    if text.len() > LONGEST {
        text.truncate(text.floor_char_boundary(LONGEST));
        text += "...";
    }
    text
}
