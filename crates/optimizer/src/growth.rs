//! How a search is expected to grow, going by the one that the last merge ran.

use graphite_storage::graph::Progress;

/// The sample search, read between its levels too.
#[derive(Clone, Copy)]
pub(crate) struct Growth<'a>(pub &'a [Progress]);

impl Growth<'_> {
    /// The vertices found by `depth`, and the edges that leave them.
    pub fn at(self, depth: f64) -> [f64; 2] {
        let after = self.0.partition_point(|point| f64::from(point.depth) <= depth);
        let totals = |point: &Progress| [point.vertices, point.edges].map(|total| total as f64);
        match (self.0.get(after.saturating_sub(1)), self.0.get(after)) {
            (Some(low), Some(high)) => {
                let part = (depth - f64::from(low.depth)) / f64::from(high.depth - low.depth);
                let (low, high) = (totals(low), totals(high));
                [0, 1].map(|index| low[index] * (high[index] / low[index].max(1.0)).powf(part))
            }
            (last, _) => last.map_or([0.0; 2], totals),
        }
    }

    /// The depth by which it had met this many edges. `None` if it never did.
    pub fn depth_of(self, edges: f64) -> Option<f64> {
        let after = self.0.partition_point(|point| point.edges as f64 <= edges);
        let (high, Some(low)) = (self.0.get(after)?, self.0[..after].last()) else {
            return Some(0.0);
        };
        let least = low.edges.max(1) as f64;
        let part = (edges / least).ln() / (high.edges as f64 / least).ln();
        Some(f64::from(low.depth) + part.max(0.0) * f64::from(high.depth - low.depth))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_is_geometric_between_levels_and_stops_at_the_last() {
        let points = [(0, 1, 4), (2, 9, 64)];
        let points = points.map(|(depth, vertices, edges)| Progress { depth, vertices, edges });
        let growth = Growth(&points);
        assert_eq!((growth.at(1.0), growth.at(5.0)), ([3.0, 16.0], [9.0, 64.0]));
        assert_eq!(
            [1.0, 16.0, 64.0].map(|edges| growth.depth_of(edges)),
            [Some(0.0), Some(1.0), None]
        );
    }
}
