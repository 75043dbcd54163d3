//! What is in a plan: its inputs, expressions and columns.

use crate::{AggregateCall, Column, Expr, JoinKind, JoinMethod, Plan, WindowFunction};

impl AggregateCall {
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        self.arguments.iter().chain(self.order.iter().map(|key| &key.value)).chain(&self.filter)
    }

    pub fn exprs_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        self.arguments
            .iter_mut()
            .chain(self.order.iter_mut().map(|key| &mut key.value))
            .chain(&mut self.filter)
    }
}

impl WindowFunction {
    pub fn exprs(&self) -> Vec<&Expr> {
        match self {
            Self::Aggregate(call) => call.exprs().collect(),
            Self::Positional(_, arguments) => arguments.iter().collect(),
        }
    }

    pub fn exprs_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::Aggregate(call) => call.exprs_mut().collect(),
            Self::Positional(_, arguments) => arguments.iter_mut().collect(),
        }
    }
}

impl Plan {
    pub fn inputs(&self) -> Vec<&Self> {
        match self {
            Self::Filter { input, .. }
            | Self::Compute { input, .. }
            | Self::Aggregate { input, .. }
            | Self::Window { input, .. }
            | Self::Sort { input, .. }
            | Self::Limit { input, .. }
            | Self::FirstOfEach { input, .. }
            | Self::Lock { input, .. } => vec![input],
            Self::Join(join) => vec![&join.left, &join.right],
            Self::Union { inputs, .. } => inputs.iter().map(|(input, _)| input).collect(),
            _ => Vec::new(),
        }
    }

    /// This node's own expressions.
    pub fn exprs(&self) -> Vec<&Expr> {
        match self {
            Self::Scan(scan) => scan.filters.iter().collect(),
            Self::Values { rows, .. } => rows.iter().flatten().collect(),
            Self::Functions { calls, .. } => {
                calls.iter().flat_map(|(_, _, arguments)| arguments).collect()
            }
            Self::Traverse(node) => {
                node.run_arguments().into_iter().chain(node.graph.exprs()).collect()
            }
            Self::GraphCall(call) => call.exprs().collect(),
            Self::Filter { condition, .. } | Self::Lock { recheck: condition, .. } => {
                vec![condition]
            }
            Self::Compute { columns, .. } => columns.iter().map(|(_, expr)| expr).collect(),
            Self::Join(join) => match &join.method {
                JoinMethod::Lookup { keys, .. } => join.conditions.iter().chain(keys).collect(),
                _ => join.conditions.iter().collect(),
            },
            Self::Aggregate { keys, calls, .. } => keys
                .iter()
                .map(|(_, key)| key)
                .chain(calls.iter().flat_map(|(_, call)| call.exprs()))
                .collect(),
            Self::Window { partition, order, calls, .. } => {
                let arguments = calls.iter().flat_map(|(_, call)| call.function.exprs());
                partition
                    .iter()
                    .chain(order.iter().map(|key| &key.value))
                    .chain(arguments)
                    .collect()
            }
            Self::Sort { keys, .. } => keys.iter().map(|key| &key.value).collect(),
            Self::Limit { offset, count, ties, .. } => {
                offset.iter().chain(count).chain(ties).collect()
            }
            Self::FirstOfEach { keys, .. } => keys.iter().collect(),
            Self::Union { .. }
            | Self::System { .. }
            | Self::Shared { .. }
            | Self::Recursive { .. }
            | Self::LastRound { .. } => Vec::new(),
        }
    }

    /// The columns that this node makes.
    fn own_columns(&self) -> Vec<Column> {
        fn first<T>(pairs: &[(Column, T)]) -> impl Iterator<Item = Column> {
            pairs.iter().map(|(column, _)| *column)
        }
        match self {
            Self::Scan(scan) => scan.columns.iter().copied().chain([scan.row]).collect(),
            Self::Values { columns, .. }
            | Self::System { columns, .. }
            | Self::Union { columns, .. }
            | Self::Shared { columns, .. }
            | Self::Recursive { columns, .. }
            | Self::LastRound { columns, .. } => columns.clone(),
            Self::Functions { calls, ordinality } => {
                calls.iter().map(|call| call.0).chain(*ordinality).collect()
            }
            Self::Traverse(node) => node.columns.clone(),
            Self::GraphCall(call) => call.columns.iter().map(|(_, column)| *column).collect(),
            Self::Compute { columns, .. } => first(columns).collect(),
            Self::Aggregate { keys, calls, .. } => first(keys).chain(first(calls)).collect(),
            Self::Window { calls, .. } => first(calls).collect(),
            _ => Vec::new(),
        }
    }

    /// Every column that can be asked of this plan.
    pub fn columns(&self) -> Vec<Column> {
        let mut columns = match self {
            Self::Aggregate { .. } | Self::Union { .. } => Vec::new(),
            Self::Join(join) if matches!(join.kind, JoinKind::Semi | JoinKind::Anti) => {
                join.left.columns()
            }
            _ => self
                .inputs()
                .into_iter()
                .map(Self::columns)
                .reduce(|mut left, right| {
                    left.extend(right);
                    left
                })
                .unwrap_or_default(),
        };
        columns.extend(self.own_columns());
        columns
    }

    pub fn for_each_node<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        self.inputs().into_iter().for_each(|input| input.for_each_node(visit));
    }

    /// The columns that it reads from outside itself.
    pub fn free_columns(&self) -> Vec<Column> {
        let (mut read, mut made) = (Vec::new(), foldhash::HashSet::default());
        self.for_each_node(&mut |node| {
            node.exprs().into_iter().for_each(|expr| expr.add_columns(&mut read));
            made.extend(node.own_columns());
            match node {
                Self::Traverse(node) => {
                    made.extend(node.graph.scans().flat_map(|scan| &scan.columns))
                }
                Self::GraphCall(call) => {
                    made.extend(call.graph.scans().flat_map(|scan| &scan.columns))
                }
                Self::Shared { subplan, .. } => read.extend(&subplan.parameters),
                Self::Recursive { terms, .. } => {
                    read.extend(terms.iter().flat_map(|term| &term.parameters))
                }
                _ => {}
            }
        });
        read.retain(|column| made.insert(*column));
        read
    }

    pub fn is_volatile(&self) -> bool {
        let mut volatile = false;
        self.for_each_node(&mut |node| {
            volatile |= match node {
                Self::Lock { .. } => true,
                Self::Shared { subplan, .. } => subplan.volatile,
                Self::Recursive { terms, .. } => terms.iter().any(|term| term.volatile),
                _ => node.exprs().into_iter().any(Expr::is_volatile),
            };
        });
        volatile
    }
}
