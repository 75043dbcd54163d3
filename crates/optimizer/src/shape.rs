//! A graph's statistics, seen from one heading.

use graphite_storage::catalog::GraphIndex;
use graphite_storage::encoding::Codes;
use graphite_storage::graph::{Direction, EdgeView, VertexCode};
use graphite_traversal::Heading;

/// The frontier's degrees are summed from a sample of about this many vertices.
const DEGREE_SAMPLE: usize = 1024;

/// Counts of edges are of edges to follow, so each is there twice for [`Heading::Both`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub heading: Heading,
    /// Vertex codes, which size the bitmaps.
    pub codes: f64,
    /// Vertices that some edge leads to.
    pub reachable: f64,
    pub edges: f64,
    pub mean_degree: f64,
    /// The mean degree of the vertex that an edge leads to.
    pub onward_degree: f64,
    pub greatest_degree: f64,
    pub directions: f64,
    /// How many of the directions have their near ends packed, rather than in runs.
    pub packed_directions: f64,
    /// How many runs the others must test one by one.
    pub runs: f64,
    pub has_exact_index: bool,
    pub fragments: Option<Fragments>,
}

/// A transition graph index, as the cost model sees it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fragments {
    pub count: f64,
    /// The mean number of transitions from a fragment.
    pub successors: f64,
    pub false_positive_rate: f64,
}

impl Fragments {
    fn of(graph: &EdgeView, direction: Direction) -> Option<Self> {
        let (index, GraphIndex::Transitions { false_positive_rate, .. }) =
            (graph.transitions()?, graph.layout().index)
        else {
            return None;
        };
        let count = index.fragments().len().max(1) as f64;
        Some(Self {
            count,
            successors: index.transition_count(direction) as f64 / count,
            false_positive_rate,
        })
    }
}

impl Shape {
    pub fn of(graph: &EdgeView, heading: Heading) -> Self {
        let (statistics, directions) = (graph.statistics(), heading.directions());
        let degrees = |index: usize| &statistics.degrees[directions[index] as usize];
        let edges = ((statistics.edges + graph.delta_len()) * directions.len()) as f64;
        let [new_sources, new_vertices] = [directions[0], directions[0].reverse()]
            .map(|end| graph.code_count(end) - graph.main_code_count(end));
        let (sources, reachable) = match heading {
            Heading::Both => (statistics.vertices, statistics.vertices),
            _ => (
                degrees(0).vertices(),
                statistics.degrees[directions[0].reverse() as usize].vertices(),
            ),
        };
        let mean_degree = edges / (sources + new_sources).max(1) as f64;
        let mut shape = Self {
            heading,
            codes: graph.code_count(directions[0].reverse()) as f64,
            reachable: (reachable + new_vertices) as f64,
            edges,
            mean_degree,
            onward_degree: if statistics.edges == 0 { mean_degree } else { 0.0 },
            greatest_degree: 0.0,
            directions: directions.len() as f64,
            packed_directions: 0.0,
            runs: 0.0,
            has_exact_index: graph.adjacency(directions[0]).is_some(),
            fragments: Fragments::of(graph, directions[0]),
        };
        for (index, &direction) in directions.iter().enumerate() {
            shape.onward_degree += degrees(index).onward;
            shape.greatest_degree += degrees(index).greatest as f64;
            match graph.near_ends(direction) {
                Codes::Runs { codes, .. } => shape.runs += codes.len() as f64,
                Codes::Sorted { .. } => {}
                Codes::Packed(_) | Codes::Plain { .. } => shape.packed_directions += 1.0,
            }
        }
        shape
    }

    pub fn has_index(&self) -> bool {
        self.has_exact_index || self.fragments.is_some()
    }

    /// About how many main edges leave `frontier`.
    pub fn edges_from(&self, graph: &EdgeView, heading: Heading, frontier: &[VertexCode]) -> f64 {
        let stride = frontier.len().div_ceil(DEGREE_SAMPLE).max(1);
        let degrees = heading.directions().iter().map(|&direction| {
            let Some(adjacency) = graph.adjacency(direction) else {
                return frontier.len() as f64 * self.onward_degree / self.directions;
            };
            let directory = adjacency.index.directory.slice();
            let sample = frontier
                .iter()
                .step_by(stride)
                .filter(|vertex| vertex.index() + 1 < directory.len());
            (sample.map(|vertex| directory.span(vertex.index()).len()).sum::<usize>() * stride)
                as f64
        });
        degrees.sum::<f64>().min(self.edges)
    }
}
