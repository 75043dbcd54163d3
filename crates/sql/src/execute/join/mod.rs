//! Joins.
//!
//! One side streams by in batches. A [`Matcher`] pairs its rows with those of the other side, which a
//! hash table holds or an index finds. The rest is the same for both: the pairs are tested against
//! the remaining conditions, and the join's kind decides what comes out.
//!
//! | Kind | The pairs | Then, of the left rows |
//! |---|---|---|
//! | Inner | Yes | |
//! | Left, Full | Yes | Those in no pair, with NULLs. In a full join, such right rows too. |
//! | Semi | | Those in some pair |
//! | Anti | | Those in no pair |

mod hash;
mod lateral;
mod lookup;
mod whole;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use graphite_plan::{Column, Expr, Join, JoinKind, JoinMethod, Plan};
use graphite_types::Result;

use super::kernel::Kernel;
use super::operator::{Buffer, Operator, fork_or_take_turns};
use super::vector::{Batch, Vector, pick};
use super::{Context, Frame, Source};

/// Fewer streamed rows than this are not worth sharing out.
const LEAST_SHARED_ROWS: usize = 1000;

/// Rows of the streamed batch, and beside each a match.
#[derive(Default)]
struct Pairs {
    streamed: Vec<u32>,
    matched: Vec<u32>,
}

trait Matcher: Send {
    fn start(&mut self, batch: &Batch) -> Result<()>;

    /// Adds about a batch of further pairs, in the order of the streamed rows. False once there are no more.
    fn find(&mut self, pairs: &mut Pairs) -> Result<bool>;

    /// Drops what is left of a row's matches, if it is in the middle of them.
    fn pass_over(&mut self, row: u32);

    /// The other side's columns in these matches. Those that are not wanted may be NULL.
    fn rows(&self, matches: &[u32], is_wanted: &dyn Fn(usize) -> bool) -> Batch;

    fn twin(&self) -> Option<Box<dyn Matcher>>;
}

/// What comes out, and from which slots of the streamed columns followed by the other side's.
struct Shape {
    gives_pairs: bool,
    /// For the streamed side and the other: whether its rows in some pair come out alone, or those in none.
    alone: [Option<bool>; 2],
    widths: [usize; 2],
    outputs: Vec<usize>,
    /// The slots that the remaining conditions read.
    tested: Vec<usize>,
}

impl Shape {
    fn output(&self, sides: [Option<Batch>; 2]) -> Batch {
        let len = sides.iter().flatten().map(|side| side.len).next().unwrap_or(0);
        let column = |&slot: &usize| {
            let (side, slot) = slot.checked_sub(self.widths[0]).map_or((0, slot), |slot| (1, slot));
            sides[side].as_ref().map_or(Vector::NULL, |side| side.columns[slot].clone())
        };
        Batch { len, columns: self.outputs.iter().map(column).collect() }
    }
}

/// The held rows, where some of them come out alone at the end. The last thread to finish gives them.
struct Held {
    batch: Batch,
    is_paired: Vec<AtomicBool>,
    unfinished: AtomicUsize,
}

enum Stage {
    Reading,
    /// With whether each row has been in a pair, if that matters.
    Pairing(Batch, Vec<bool>),
    Paired(Batch, Vec<bool>),
    Ending(Option<Buffer>),
}

struct Joiner {
    context: Arc<Context>,
    shape: Arc<Shape>,
    input: Box<dyn Operator>,
    matcher: Box<dyn Matcher>,
    condition: Option<Kernel>,
    held: Option<Arc<Held>>,
    stage: Stage,
    rows_read: usize,
}

impl Joiner {
    fn sides(&self, batch: &Batch, pairs: &Pairs, slots: &[usize]) -> [Batch; 2] {
        let width = self.shape.widths[0];
        [
            batch.take_some(&pairs.streamed, |slot| slots.contains(&slot)),
            self.matcher.rows(&pairs.matched, &|slot| slots.contains(&(width + slot))),
        ]
    }

    fn pair(&mut self, batch: Batch, mut is_paired: Vec<bool>) -> Result<Batch> {
        let (mut pairs, shape) = (Pairs::default(), self.shape.clone());
        let has_more = self.matcher.find(&mut pairs)?;
        let last = pairs.streamed.last().copied();
        let tested =
            last.and(self.condition.as_ref()).map(|_| self.sides(&batch, &pairs, &shape.tested));
        if let (Some([mut both, mut other]), Some(condition)) = (tested, &mut self.condition) {
            both.columns.append(&mut other.columns);
            let passing = condition.select(&both)?;
            pairs = Pairs {
                streamed: pick(&pairs.streamed, &passing),
                matched: pick(&pairs.matched, &passing),
            };
        }
        if shape.alone[0].is_some() {
            pairs.streamed.iter().for_each(|&row| is_paired[row as usize] = true);
            if let Some(row) = last.filter(|&row| !shape.gives_pairs && is_paired[row as usize]) {
                self.matcher.pass_over(row);
            }
        }
        if let Some(held) = &self.held {
            pairs
                .matched
                .iter()
                .for_each(|&row| held.is_paired[row as usize].store(true, Ordering::Relaxed));
        }
        if !shape.gives_pairs {
            pairs = Pairs::default();
        }
        let output = shape.output(self.sides(&batch, &pairs, &shape.outputs).map(Some));
        self.stage = match has_more {
            true => Stage::Pairing(batch, is_paired),
            false if shape.alone[0].is_some() => Stage::Paired(batch, is_paired),
            false => Stage::Reading,
        };
        Ok(output)
    }

    fn held_rows(&self) -> Option<Buffer> {
        let held = self
            .held
            .as_ref()
            .filter(|held| held.unfinished.fetch_sub(1, Ordering::AcqRel) == 1)?;
        let is_wanted = |row: &u32| {
            Some(held.is_paired[*row as usize].load(Ordering::Relaxed)) == self.shape.alone[1]
        };
        let rows = (0..held.batch.len as u32).filter(is_wanted).collect();
        Some(Buffer::new(self.shape.output([None, Some(held.batch.clone())]), Some(rows)))
    }
}

impl Operator for Joiner {
    fn next(&mut self) -> Result<Option<Batch>> {
        self.context.check()?;
        match std::mem::replace(&mut self.stage, Stage::Ending(None)) {
            Stage::Reading => {
                let Some(batch) = self.input.next()? else {
                    self.stage = Stage::Ending(self.held_rows());
                    return self.next();
                };
                // A batch in gives two out, so empty ones would double at each join of a chain.
                if batch.len == 0 {
                    self.stage = Stage::Reading;
                    return Ok(Some(self.shape.output([None, None])));
                }
                self.rows_read += batch.len;
                self.matcher.start(&batch)?;
                let is_paired = vec![false; self.shape.alone[0].map_or(0, |_| batch.len)];
                self.pair(batch, is_paired).map(Some)
            }
            Stage::Pairing(batch, is_paired) => self.pair(batch, is_paired).map(Some),
            Stage::Paired(batch, is_paired) => {
                let rows: Vec<u32> = (0..batch.len as u32)
                    .filter(|&row| Some(is_paired[row as usize]) == self.shape.alone[0])
                    .collect();
                self.stage = Stage::Reading;
                Ok(Some(self.shape.output([
                    Some(batch.take_some(&rows, |slot| self.shape.outputs.contains(&slot))),
                    None,
                ])))
            }
            Stage::Ending(mut rest) => {
                let batch = rest.as_mut().map_or(Ok(None), Operator::next);
                self.stage = Stage::Ending(rest);
                batch
            }
        }
    }

    fn fork(&mut self) -> Option<Box<dyn Operator>> {
        if let Stage::Ending(rest) = &mut self.stage {
            return rest.as_mut()?.fork();
        }
        let matcher =
            self.matcher.twin().filter(|_| self.condition.iter().all(Kernel::is_shareable))?;
        let input = if self.rows_read < LEAST_SHARED_ROWS {
            self.input.fork()?
        } else {
            fork_or_take_turns(&mut self.input)
        };
        self.held.iter().for_each(|held| _ = held.unfinished.fetch_add(1, Ordering::AcqRel));
        let (context, shape, condition, held) =
            (self.context.clone(), self.shape.clone(), self.condition.clone(), self.held.clone());
        Some(Box::new(Self {
            context,
            shape,
            input,
            matcher,
            condition,
            held,
            stage: Stage::Reading,
            rows_read: self.rows_read,
        }))
    }
}

/// A join that lacks only its input and its matcher.
#[derive(Clone)]
struct Outline {
    context: Arc<Context>,
    shape: Arc<Shape>,
    condition: Option<Kernel>,
}

impl Outline {
    /// Returns it with its columns. `other` are those of the side that is not streamed,
    /// which is the left one if `is_swapped`.
    fn new(
        frame: &Frame,
        (kind, is_swapped): (JoinKind, bool),
        [streamed, other]: [&[Column]; 2],
        conditions: Vec<Expr>,
        needed: &[Column],
    ) -> Result<(Self, Vec<Column>)> {
        let layout = [streamed, other].concat();
        let mut alone = match kind {
            JoinKind::Inner | JoinKind::Expand => [None, None],
            JoinKind::Left | JoinKind::Anti => [Some(false), None],
            JoinKind::Full => [Some(false); 2],
            JoinKind::Semi => [Some(true), None],
        };
        alone.rotate_left(is_swapped.into());
        let (gives_pairs, widths) =
            (!matches!(kind, JoinKind::Semi | JoinKind::Anti), [streamed.len(), other.len()]);
        let is_output = |&slot: &usize| {
            needed.contains(&layout[slot]) && (gives_pairs || (slot >= widths[0]) == is_swapped)
        };
        let outputs: Vec<usize> = (0..layout.len()).filter(is_output).collect();
        let columns = outputs.iter().map(|&slot| layout[slot]).collect();
        let condition = frame.condition(conditions, &layout)?;
        let shape = Shape {
            gives_pairs,
            alone,
            widths,
            outputs,
            tested: condition.as_ref().map(Kernel::slots).unwrap_or_default(),
        };
        Ok((Self { context: frame.context.clone(), shape: Arc::new(shape), condition }, columns))
    }

    /// `held` are all the other side's rows, if they are held.
    fn start(
        self,
        input: Box<dyn Operator>,
        matcher: impl Matcher + 'static,
        held: Option<&Batch>,
    ) -> Joiner {
        let Self { context, shape, condition } = self;
        let has_nothing = held.is_some_and(|held| held.len == 0) && shape.alone[0] != Some(false);
        let held = held.filter(|_| shape.alone[1].is_some()).map(|batch| {
            let is_paired = std::iter::repeat_with(AtomicBool::default).take(batch.len).collect();
            Arc::new(Held { batch: batch.clone(), is_paired, unfinished: AtomicUsize::new(1) })
        });
        let stage = if has_nothing { Stage::Ending(None) } else { Stage::Reading };
        Joiner {
            context,
            shape,
            input,
            matcher: Box::new(matcher),
            condition,
            held,
            stage,
            rows_read: 0,
        }
    }
}

pub(super) fn open(frame: &Frame, join: &Join, needed: &[Column]) -> Result<Source> {
    match (&join.method, &join.right) {
        (JoinMethod::Whole { hold_left }, _) => whole::open(frame, join, *hold_left, needed),
        (JoinMethod::Lookup { columns, keys }, Plan::Scan(scan)) => {
            lookup::open(frame, join, (scan, columns, keys), needed)
        }
        _ => lateral::open(frame, join, needed),
    }
}
