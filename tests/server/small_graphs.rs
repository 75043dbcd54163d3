//! Seeded graphs that are small enough to try every path in, loaded in every way a table can lie.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::search::DIRECTIONS;
use crate::wire::Connection;

pub const KEYS: i64 = 9;

#[derive(Clone, Copy)]
pub struct Edge {
    pub id: i64,
    pub from: i64,
    pub to: i64,
    pub weight: Option<i64>,
}

pub struct SmallGraph {
    /// Those that are in the vertex table, and those of them that pass the vertex filter.
    pub vertices: Vec<i64>,
    pub passing: Vec<i64>,
    /// Those that pass the edge filter and have both ends, as they are stored.
    pub edges: Vec<Edge>,
    pub direction: &'static str,
    /// The filters and the direction, as arguments.
    pub arguments: String,
}

impl SmallGraph {
    /// Makes it the graph `g`.
    pub fn load(connection: &mut Connection, seed: u64) -> (Self, ChaCha8Rng) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let index = ["exact", "exact", "none", "tgi"][seed as usize % 4];
        let mut script = format!(
            "DROP TABLE IF EXISTS v, e CASCADE; CREATE TABLE v (id int PRIMARY KEY);
             CREATE TABLE e (id int PRIMARY KEY, src int, dst int, w int);
             CREATE PROPERTY GRAPH g VERTEX TABLES (v) EDGE TABLES (e SOURCE KEY (src) REFERENCES v DESTINATION KEY (dst) REFERENCES v) WITH (index = '{index}');
             INSERT INTO v SELECT generate_series({KEYS} - 1, 0, -1); INSERT INTO e VALUES (-1, 1, NULL, 1), (-2, NULL, 2, 1);"
        );
        let (mut edges, merged) = (Vec::new(), random.random_range(0..25));
        for id in 0..random.random_range(5..20) {
            let [from, to] = [(); 2].map(|()| random.random_range(0..KEYS));
            let weight =
                random.random_bool(0.9).then(|| [0, 1, 1, 2, 5, 9][random.random_range(0..6)]);
            edges.push(Edge { id, from, to, weight });
            script += &format!(
                "INSERT INTO e VALUES ({id}, {from}, {to}, {});",
                weight.map_or("NULL".to_owned(), |weight| weight.to_string())
            );
            if id == merged {
                connection.run(&std::mem::take(&mut script));
                connection.run("VACUUM");
            }
        }
        let [no_vertex, barred, no_edge, filtered] =
            [(); 4].map(|()| random.random_range(0..2 * KEYS));
        connection.run(&format!(
            "{script} DELETE FROM v WHERE id = {no_vertex}; DELETE FROM e WHERE id = {no_edge}"
        ));
        edges.retain(|edge| {
            ![no_edge, filtered].contains(&edge.id) && ![edge.from, edge.to].contains(&no_vertex)
        });
        let vertices: Vec<i64> = (0..KEYS).filter(|key| *key != no_vertex).collect();
        let direction = DIRECTIONS[seed as usize % 3];
        let mut arguments = format!("direction => '{direction}'");
        arguments.extend(
            (connection.lines(&format!("SELECT FROM e WHERE id = {filtered}")).len() == 1)
                .then(|| format!(", edge_filter => id <> {filtered}")),
        );
        arguments.extend((barred < KEYS).then(|| format!(", vertex_filter => id <> {barred}")));
        let passing = vertices.iter().copied().filter(|key| *key != barred).collect();
        (Self { vertices, passing, edges, direction, arguments }, random)
    }

    /// The edges as the direction follows them.
    pub fn steps(&self) -> Vec<Edge> {
        let forward = self.edges.iter().copied().filter(|_| self.direction != "backward");
        let backward = self.edges.iter().map(|edge| Edge { from: edge.to, to: edge.from, ..*edge });
        forward.chain(backward.filter(|_| self.direction != "forward")).collect()
    }
}
