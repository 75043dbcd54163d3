//! The ways in which a table's indexes can serve a scan's conditions.
//!
//! ```text
//! index (a, b)    a = 1 AND b > $1      keys [1], and a lower edge on b
//! index (name)    name LIKE 'Jo%'       no keys, and edges on name
//! (src), (dst)    src = 7 OR dst = 7    a union of two uses
//! ```
//!
//! A use may find too many rows, never too few, so the conditions are tested again on what it finds.
//! The optimizer prices these, and the executor picks among them once it has the keys' values.

use graphite_types::Type;
use graphite_types::ordered::is_word;

use crate::datum::table_of;
use crate::{Column, Comparison, Expr, Op, Scan, SubqueryKind};

/// The order of an index, after the columns that the scan's conditions fix to one value each.
#[derive(Clone, Debug)]
pub struct ScanOrder {
    pub columns: Vec<usize>,
    pub fixed: usize,
    pub descending: bool,
    pub nulls_first: bool,
}

/// Where the values that a condition allows a column come from.
pub enum Keys<'a> {
    One(&'a Expr),
    Array(&'a Expr),
    /// The whole `IN (subquery)`.
    Subquery(&'a Expr),
    Either(Vec<Keys<'a>>),
}

/// A limit on one side of a column's values.
pub enum Edge<'a> {
    At {
        value: &'a Expr,
        is_included: bool,
    },
    /// Of the texts that start as this pattern of LIKE does.
    Prefix(&'a Expr),
    /// The loosest of these.
    Either(Vec<Edge<'a>>),
}

pub struct IndexUse<'a> {
    pub columns: Vec<usize>,
    pub is_unique: bool,
    /// For the first columns.
    pub keys: Vec<Keys<'a>>,
    /// The lower and the upper edges of the column after those.
    pub edges: [Vec<Edge<'a>>; 2],
}

pub enum Access<'a> {
    Index(IndexUse<'a>),
    /// For each branch of an OR, the uses that could serve it.
    Union(Vec<Vec<IndexUse<'a>>>),
}

/// Whether an index can serve ranges and orders of this type.
pub fn is_ordered_by_index(ty: Type) -> bool {
    is_word(ty)
        || matches!(ty, Type::Text | Type::Varchar | Type::Uuid | Type::Bytea | Type::Numeric)
}

impl IndexUse<'_> {
    /// Whether it finds at most one row.
    pub fn is_point(&self) -> bool {
        self.is_unique
            && self.keys.len() == self.columns.len()
            && self.keys.iter().all(|keys| matches!(keys, Keys::One(_)))
    }
}

impl Scan {
    /// Whether it has one value for all the scan's rows.
    pub fn is_fixed(&self, expr: &Expr) -> bool {
        !expr.reads_any(&self.columns) && !expr.varies_by_row()
    }

    /// The comparison of `column`, on the left, with something fixed.
    fn comparison<'a>(
        &self,
        condition: &'a Expr,
        column: Column,
    ) -> Option<(Comparison, &'a Expr)> {
        let (&Op::Compare(comparison), [a, b]) = (&condition.op, &condition.arguments[..]) else {
            return None;
        };
        let mut ways = [(a, comparison, b), (b, comparison.mirrored(), a)].into_iter();
        let found =
            ways.find(|(own, _, other)| own.as_column() == Some(column) && self.is_fixed(other));
        found.map(|(_, comparison, other)| (comparison, other))
    }

    /// The one value that the conditions allow a column, if they name it.
    pub fn value_of(&self, column: usize) -> Option<&Expr> {
        let comparisons =
            self.filters.iter().filter_map(|filter| self.comparison(filter, self.columns[column]));
        comparisons
            .into_iter()
            .find(|(comparison, _)| *comparison == Comparison::Equal)
            .map(|(_, value)| value)
    }

    fn keys_in<'a>(&self, condition: &'a Expr, column: Column) -> Option<Keys<'a>> {
        let is_it = |expr: &Expr| expr.as_column() == Some(column);
        match (&condition.op, &condition.arguments[..]) {
            (Op::Compare(Comparison::Equal), _) => {
                self.comparison(condition, column).map(|(_, key)| Keys::One(key))
            }
            (Op::Any(Comparison::Equal), [own, array]) if is_it(own) && self.is_fixed(array) => {
                Some(Keys::Array(array))
            }
            (
                Op::Subquery(SubqueryKind::Any(Comparison::Equal), subplan),
                [parameters @ .., own],
            ) if is_it(own)
                && subplan.columns.len() == 1
                && parameters.iter().all(|it| self.is_fixed(it)) =>
            {
                Some(Keys::Subquery(condition))
            }
            (Op::Or, choices) => choices
                .iter()
                .map(|choice| self.keys_in(choice, column))
                .collect::<Option<_>>()
                .map(Keys::Either),
            _ => None,
        }
    }

    fn edge_in<'a>(&self, condition: &'a Expr, column: Column, is_upper: bool) -> Option<Edge<'a>> {
        use Comparison::*;
        let of_part = |part| self.edge_in(part, column, is_upper);
        match (&condition.op, &condition.arguments[..]) {
            (Op::Compare(_), _) => match (self.comparison(condition, column)?, is_upper) {
                ((Equal, value), _)
                | ((LessOrEqual, value), true)
                | ((GreaterOrEqual, value), false) => Some(Edge::At { value, is_included: true }),
                ((Less, value), true) | ((Greater, value), false) => {
                    Some(Edge::At { value, is_included: false })
                }
                _ => None,
            },
            (Op::Call(function), [own, pattern])
                if function.name == "~~" && pattern.ty == Type::Text =>
            {
                let is_anchored = |text: &str| !text.starts_with(['%', '_']);
                let may_serve =
                    pattern.as_literal().is_none_or(|text| text.as_text().is_ok_and(is_anchored));
                (own.as_column() == Some(column) && self.is_fixed(pattern) && may_serve)
                    .then_some(Edge::Prefix(pattern))
            }
            (Op::And, parts) => parts.iter().find_map(of_part),
            (Op::Or, parts) => parts.iter().map(of_part).collect::<Option<_>>().map(Edge::Either),
            _ => None,
        }
    }

    fn edges<'a>(&self, conditions: &'a [Expr], column: Option<&usize>) -> [Vec<Edge<'a>>; 2] {
        let column = column
            .map(|&column| self.columns[column])
            .filter(|column| is_ordered_by_index(column.ty));
        [false, true].map(|is_upper| {
            conditions
                .iter()
                .filter_map(|condition| self.edge_in(condition, column?, is_upper))
                .collect()
        })
    }

    /// How each index that is of any use would serve `conditions`.
    fn index_uses<'a>(&self, conditions: &'a [Expr]) -> Vec<IndexUse<'a>> {
        let mut uses = Vec::new();
        for index in table_of(&self.table).1.layout().lookups() {
            let keys_of = |&column: &usize| {
                let all = conditions
                    .iter()
                    .filter_map(|condition| self.keys_in(condition, self.columns[column]));
                all.min_by_key(|keys| !matches!(keys, Keys::One(_)))
            };
            let keys: Vec<Keys> = index.columns.iter().map_while(keys_of).collect();
            let edges = self.edges(conditions, index.columns.get(keys.len()));
            let found = IndexUse { columns: index.columns, is_unique: index.unique, keys, edges };
            if found.is_point() {
                return vec![found];
            } else if !found.keys.is_empty() || found.edges.iter().any(|edges| !edges.is_empty()) {
                uses.push(found);
            }
        }
        uses
    }

    /// Every way to find the rows but reading them all.
    pub fn accesses(&self) -> Vec<Access<'_>> {
        if self.filters.is_empty() {
            return Vec::new();
        }
        let uses = self.index_uses(&self.filters);
        let is_settled = uses.iter().any(IndexUse::is_point);
        let mut accesses: Vec<Access> = uses.into_iter().map(Access::Index).collect();
        for filter in self.filters.iter().filter(|filter| !is_settled && filter.op == Op::Or) {
            let branches = filter.arguments.iter().map(|branch| {
                let parts = if branch.op == Op::And {
                    &branch.arguments[..]
                } else {
                    std::slice::from_ref(branch)
                };
                Some(self.index_uses(parts)).filter(|uses| !uses.is_empty())
            });
            accesses.extend(branches.collect::<Option<_>>().map(Access::Union));
        }
        accesses
    }

    /// The use of the index that gives the rows in `order`.
    pub fn ordered_use(&self, order: &ScanOrder) -> IndexUse<'_> {
        let keys = order.columns[..order.fixed]
            .iter()
            .map(|&column| Keys::One(self.value_of(column).expect("a fixed column")));
        let edges = self.edges(&self.filters, order.columns.get(order.fixed));
        IndexUse { columns: order.columns.clone(), is_unique: false, keys: keys.collect(), edges }
    }
}
