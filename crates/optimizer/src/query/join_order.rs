//! Ordering inner joins by their cost.
//!
//! For a few relations, the best tree of every subset is built from those of its halves:
//!
//! ```text
//! {a} {b} {c}  ->  {a b} {a c} {b c}  ->  {a b c} = the cheapest of a + {b c}, {a b} + c, ...
//! ```
//!
//! For more, one tree grows from the smallest relation by the step that leaves the fewest rows.

use std::rc::Rc;

use graphite_plan::{Column, Comparison, Expr, Join, JoinKind, JoinMethod, Op, Plan};

use super::estimate::{self, estimated_rows, pair_share, share_of};
use super::methods::{self, Probe, whole_cost};

/// A bit for each relation.
type Set = u64;
pub(super) const MOST_RELATIONS: usize = Set::BITS as usize;
/// Every tree is tried for up to this many: some 20,000 pairs of subsets.
const MOST_FOR_ALL_TREES: usize = 9;

struct Relation {
    /// The relations that it reads, which must come before it.
    needs: Set,
    /// Each with the relations that its keys come from.
    probes: Vec<(Set, Probe)>,
}

enum Shape {
    Leaf(usize),
    Whole(Rc<Tree>, Rc<Tree>),
    Lateral(Rc<Tree>, usize),
    /// With the relation, and the place of its probe.
    Probed(Rc<Tree>, usize, usize),
}

struct Tree {
    set: Set,
    rows: f64,
    cost: f64,
    shape: Shape,
}

struct Graph {
    relations: Vec<Relation>,
    leaves: Vec<Rc<Tree>>,
    /// The conditions on each set of relations, as the share of rows that pass them.
    shares: Vec<(Set, f64)>,
    /// The two sides of each equality.
    equalities: Vec<[Set; 2]>,
}

fn members(set: Set) -> impl Iterator<Item = usize> {
    (0..MOST_RELATIONS).filter(move |member| set >> member & 1 == 1)
}

fn read_by(expr: &Expr, columns: &[Vec<Column>]) -> Set {
    columns
        .iter()
        .enumerate()
        .map(|(place, columns)| Set::from(expr.reads_any(columns)) << place)
        .sum()
}

impl Graph {
    /// `sets` are the relations that each condition reads.
    fn new(plans: &[Plan], columns: &[Vec<Column>], conditions: &[Expr], sets: &[Set]) -> Self {
        let (mut relations, mut leaves) = (Vec::new(), Vec::new());
        for (place, plan) in plans.iter().enumerate() {
            let (set, outer) =
                (1 << place, [&columns[..place], &columns[place + 1..]].concat().concat());
            let needs = plan
                .free_columns()
                .into_iter()
                .fold(0, |needs, column| needs | read_by(&column.into(), columns));
            let givers = |probe: &Probe| {
                probe.uses.iter().fold(0, |givers, &used| givers | sets[used]) & !set
            };
            let probes = methods::probes(plan, &outer, conditions)
                .into_iter()
                .map(|probe| (givers(&probe), probe));
            relations.push(Relation { needs, probes: probes.collect() });
            leaves.push(Rc::new(Tree {
                set,
                rows: estimated_rows(plan),
                cost: estimate::cost(plan),
                shape: Shape::Leaf(place),
            }));
        }
        let mut shares: Vec<(Set, f64)> = Vec::new();
        for &set in sets {
            if shares.iter().all(|(known, _)| *known != set) {
                let own: Vec<&Expr> = conditions
                    .iter()
                    .zip(sets)
                    .filter(|(_, own)| **own == set)
                    .map(|(condition, _)| condition)
                    .collect();
                let sides: Vec<(&Plan, f64)> =
                    members(set).map(|member| (&plans[member], leaves[member].rows)).collect();
                let domain = |expr: &Expr| {
                    sides
                        .iter()
                        .filter_map(|(plan, _)| estimate::domain(plan, expr))
                        .reduce(f64::max)
                };
                let share = match sides[..] {
                    [one, other] => pair_share([one, other], &own),
                    _ => own.iter().map(|condition| share_of(condition, &domain)).product(),
                };
                shares.push((set, share));
            }
        }
        let equal =
            conditions.iter().filter(|condition| condition.op == Op::Compare(Comparison::Equal));
        let equalities =
            equal.map(|condition| [0, 1].map(|side| read_by(&condition.arguments[side], columns)));
        Self {
            relations,
            leaves,
            shares,
            equalities: equalities.filter(|sides| !sides.contains(&0)).collect(),
        }
    }

    /// Whether it can be run by itself.
    fn is_closed(&self, tree: &Tree) -> bool {
        !matches!(tree.shape, Shape::Leaf(place) if self.relations[place].needs != 0)
    }

    /// The cheapest join with these sides, if there can be one.
    fn join(&self, left: &Rc<Tree>, right: &Rc<Tree>) -> Option<Tree> {
        let (set, within) = (left.set | right.set, |part: Set, whole: Set| part & !whole == 0);
        let is_new = |(read, _): &&(Set, f64)| {
            within(*read, set) && !within(*read, left.set) && !within(*read, right.set)
        };
        let share: f64 = self.shares.iter().filter(is_new).map(|(_, share)| share).product();
        let rows = (left.rows * right.rows * share).clamp(1.0, 1e18);
        let tree = |cost: f64, shape| Tree { set, rows, cost: left.cost + cost + rows, shape };
        if !self.is_closed(left) {
            return None;
        } else if let (Shape::Leaf(place), false) = (&right.shape, self.is_closed(right)) {
            let is_ready = within(self.relations[*place].needs, left.set);
            return is_ready.then(|| {
                tree(
                    left.rows * (right.cost + estimate::OPEN_COST),
                    Shape::Lateral(left.clone(), *place),
                )
            });
        }
        let splits = |[a, b]: [Set; 2]| within(a, left.set) && within(b, right.set);
        let has_equality = self.equalities.iter().any(|&[a, b]| splits([a, b]) || splits([b, a]));
        let mut best = tree(
            right.cost + whole_cost(left.rows, right.rows, has_equality),
            Shape::Whole(left.clone(), right.clone()),
        );
        if let Shape::Leaf(place) = right.shape {
            for (number, (givers, probe)) in self.relations[place].probes.iter().enumerate() {
                if within(*givers, left.set)
                    && left.cost + left.rows * probe.cost + rows < best.cost
                {
                    best = tree(left.rows * probe.cost, Shape::Probed(left.clone(), place, number));
                }
            }
        }
        Some(best)
    }

    fn best_of_all_trees(&self) -> Rc<Tree> {
        let mut best: Vec<Option<Rc<Tree>>> = vec![None; 1 << self.leaves.len()];
        self.leaves.iter().for_each(|leaf| best[leaf.set as usize] = Some(leaf.clone()));
        for set in (1..best.len()).filter(|set| !set.is_power_of_two()) {
            let rights = std::iter::successors(Some(set), |part| {
                Some((part - 1) & set).filter(|part| *part != 0)
            })
            .skip(1);
            let trees = rights
                .filter_map(|right| self.join(best[set ^ right].as_ref()?, best[right].as_ref()?));
            best[set] = trees.min_by(|a, b| a.cost.total_cmp(&b.cost)).map(Rc::new);
        }
        best.pop().flatten().expect("the order of the query is one that works")
    }

    fn greedy_tree(&self) -> Rc<Tree> {
        let closed = self.leaves.iter().filter(|leaf| self.is_closed(leaf));
        let mut tree = closed
            .min_by(|a, b| a.rows.total_cmp(&b.rows))
            .expect("the first relation reads no other")
            .clone();
        for _ in 1..self.leaves.len() {
            let steps = self
                .leaves
                .iter()
                .filter(|leaf| leaf.set & tree.set == 0)
                .filter_map(|leaf| self.join(&tree, leaf));
            let is_tied = |step: &Tree| {
                self.shares.iter().any(|(read, _)| read & !step.set == 0 && read & !tree.set != 0)
            };
            let best = steps.min_by(|a, b| {
                is_tied(b)
                    .cmp(&is_tied(a))
                    .then(a.rows.total_cmp(&b.rows))
                    .then(a.cost.total_cmp(&b.cost))
            });
            tree = Rc::new(best.expect("the first that is left is ready"));
        }
        tree
    }

    /// Each join takes the conditions that it is the first to have all the relations of.
    fn build(&self, tree: &Tree, plans: &mut [Plan], conditions: &mut Vec<(Expr, Set)>) -> Plan {
        let mut take = |place: usize| std::mem::replace(&mut plans[place], Plan::unit());
        let (left, right) = match &tree.shape {
            Shape::Leaf(place) => return take(*place),
            Shape::Lateral(left, place) | Shape::Probed(left, place, _) => (left, take(*place)),
            Shape::Whole(left, right) => (left, self.build(right, plans, conditions)),
        };
        let left = self.build(left, plans, conditions);
        let on = conditions
            .extract_if(.., |(_, read)| *read & !tree.set == 0)
            .map(|(condition, _)| condition)
            .collect();
        let method = match &tree.shape {
            Shape::Probed(_, place, number) => {
                return methods::by_probe(
                    JoinKind::Inner,
                    left,
                    right,
                    on,
                    &self.relations[*place].probes[*number].1,
                );
            }
            Shape::Whole(left, right) => JoinMethod::Whole { hold_left: left.rows < right.rows },
            _ => JoinMethod::Lateral,
        };
        Plan::Join(Box::new(Join { kind: JoinKind::Inner, left, right, conditions: on, method }))
    }
}

/// Joins optimized `plans`, each of which reads only those before it.
pub(super) fn order(mut plans: Vec<Plan>, conditions: Vec<Expr>) -> Plan {
    let columns: Vec<Vec<Column>> = plans.iter().map(Plan::columns).collect();
    let sets: Vec<Set> = conditions.iter().map(|condition| read_by(condition, &columns)).collect();
    let graph = Graph::new(&plans, &columns, &conditions, &sets);
    let tree = if plans.len() <= MOST_FOR_ALL_TREES {
        graph.best_of_all_trees()
    } else {
        graph.greedy_tree()
    };
    graph.build(&tree, &mut plans, &mut conditions.into_iter().zip(sets).collect())
}
