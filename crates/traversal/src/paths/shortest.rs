//! One cheapest path to each target: from the start outward, or to one target from both ends.

use graphite_storage::graph::VertexCode;

use super::search::Search;
use super::{Arrival, Paths, Progress, Question, Route};
use crate::{Error, Result};

/// Costs that are added from both ends round differently, so their bound is this much looser.
const ROUNDING: f64 = 1.0 + 1e-9;

/// `start` must be a vertex.
pub fn shortest_paths(question: &Question, start: VertexCode) -> Box<dyn Paths> {
    match question.only_target() {
        Some(target) if target != start && !Search::revisits(question) => {
            Box::new(Between { ends: Some([start, target]), route: Route::default() })
        }
        _ => Box::new(Outward::new(question, start)),
    }
}

struct Outward {
    search: Search,
    /// The label that was taken last. It is expanded only when more is asked for.
    last: Option<usize>,
    targets_left: usize,
}

impl Outward {
    fn new(question: &Question, start: VertexCode) -> Self {
        Self {
            search: Search::new(question, start, question.network.heading, start),
            last: None,
            targets_left: question.targets.as_ref().map_or(usize::MAX, |targets| targets.len()),
        }
    }
}

impl Paths for Outward {
    fn next(&mut self, question: &Question) -> Result<Progress> {
        while self.targets_left > 0 {
            self.last.take().map(|last| self.search.expand(question, last)).transpose()?;
            let Some((number, is_first)) = self.search.take(question) else { break };
            self.last = Some(number);
            let label = self.search.labels[number];
            if is_first && question.is_target(label.vertex) {
                self.targets_left -= 1;
                return Ok(Progress::Found(Arrival {
                    target: label.vertex,
                    depth: label.depth,
                    cost: label.cost,
                }));
            }
        }
        Ok(Progress::Finished)
    }

    fn route(&self) -> Route {
        self.last.map(|last| self.search.route_to(last)).unwrap_or_default()
    }
}

struct Between {
    /// `None` once the search has run.
    ends: Option<[VertexCode; 2]>,
    route: Route,
}

/// The labels, one from each search, at which the cheapest path joins them.
fn meet(question: &Question, searches: &mut [Search; 2]) -> Result<Option<[usize; 2]>> {
    searches.iter_mut().for_each(|search| search.max_cost *= ROUNDING);
    let mut best: Option<((f64, u32), [usize; 2])> = None;
    while let [Some(ahead), Some(behind)] = searches.each_ref().map(Search::peek) {
        // Every path that has not been met is at least this long.
        let (cost, depth) = (ahead.cost + behind.cost, ahead.depth + behind.depth);
        let is_too_long = cost > searches[0].max_cost
            || question.weights.is_none() && depth >= question.max_depth;
        if is_too_long || best.is_some_and(|(least, _)| (cost, depth) >= least) {
            break;
        }
        let side = usize::from(searches[1].waiting() < searches[0].waiting());
        let (Some((number, _)), known) =
            (searches[side].take(question), searches[side].labels.len())
        else {
            break;
        };
        searches[side].expand(question, number)?;
        for (own, label) in searches[side].labels.iter().enumerate().skip(known) {
            let Some(other) = searches[1 - side].best(label.vertex) else { continue };
            let rest = searches[1 - side].labels[other];
            let length = (label.cost + rest.cost, label.depth + rest.depth);
            if best.is_none_or(|(least, _)| length < least) {
                best = Some((length, if side == 0 { [own, other] } else { [other, own] }));
            }
        }
    }
    Ok(best.map(|(_, labels)| labels))
}

impl Between {
    fn find(
        &mut self,
        question: &Question,
        [start, target]: [VertexCode; 2],
    ) -> Result<Option<Arrival>> {
        if !question.network.admits(target)? {
            return Ok(None);
        }
        let heading = question.network.heading;
        let mut searches = [(start, heading), (target, heading.reverse())]
            .map(|(root, heading)| Search::new(question, root, heading, start));
        let Some([ahead, behind]) = meet(question, &mut searches)? else { return Ok(None) };
        let rest = searches[1].route_back(behind);
        // Added from the start on, so that it is rounded as any other search would.
        let mut cost = searches[0].labels[ahead].cost;
        for &edge in &rest.edges {
            cost += question.weigh(edge)?.unwrap_or_default();
        }
        self.route = searches[0].route_to(ahead);
        self.route.vertices.extend(&rest.vertices[1..]);
        self.route.edges.extend(rest.edges);
        let depth = self.route.edges.len() as u32;
        Ok((depth <= question.max_depth).then_some(Arrival { target, depth, cost }))
    }
}

impl Paths for Between {
    fn next(&mut self, question: &Question) -> Result<Progress> {
        let Some(ends) = self.ends.take() else { return Ok(Progress::Finished) };
        match self.find(question, ends) {
            Ok(None) => Ok(Progress::Finished),
            Ok(Some(arrival)) if arrival.cost <= question.max_cost => Ok(Progress::Found(arrival)),
            // The path is too dear only by rounding, which another may not be. Or a weight or a
            // filter has failed, perhaps on an edge that the start cannot reach.
            Ok(Some(_)) | Err(Error::Filter(_)) => {
                let mut outward = Outward::new(question, ends[0]);
                outward.next(question).inspect(|_| self.route = outward.route())
            }
            Err(error) => Err(error),
        }
    }

    fn route(&self) -> Route {
        self.route.clone()
    }
}
