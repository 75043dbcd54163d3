//! The first line of a Matrix Market or KONECT file, which says what its rows mean.
//!
//! ```text
//! %%MatrixMarket matrix coordinate real symmetric      % bip unweighted
//! 5 5 3        <- rows, columns, entries               % 3 2 3
//! 2 1 0.5                                              1 1
//! ```

use anyhow::{Result, ensure};

use crate::import::record::Findings;

#[derive(Clone, Default)]
pub(crate) struct Banner {
    is_undirected: bool,
    is_bipartite: bool,
    /// A matrix's rows, columns and entries.
    size: Option<[u64; 3]>,
    /// The line that gives them, or 0.
    pub size_line: u64,
}

impl Banner {
    pub fn of(sample: &str) -> Result<Option<Self>> {
        let sample = sample.replace("\r\n", "\n");
        let mut lines =
            sample.split(['\r', '\n']).map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty());
        let Some(top) = lines.next().and_then(|(top, _)| top.strip_prefix('%')) else {
            return Ok(None);
        };
        let top = top.trim_start_matches('%').to_ascii_lowercase();
        let words: Vec<&str> = top.split_whitespace().collect();
        Ok(match words[..] {
            ["matrixmarket", ..] => {
                ensure!(
                    !words.contains(&"array"),
                    "it is a dense Matrix Market array, which is not read; write it in coordinate form"
                );
                let size =
                    lines.find(|(line, _)| !line.starts_with('%')).and_then(|(line, number)| {
                        let counts: Option<Vec<u64>> =
                            line.split_whitespace().map(|count| count.parse().ok()).collect();
                        Some((counts?.try_into().ok()?, number))
                    });
                let is_mirrored = |word: &&str| word.ends_with("symmetric") || *word == "hermitian";
                Some(Self {
                    is_undirected: words.iter().any(is_mirrored),
                    is_bipartite: false,
                    size: size.map(|(size, _)| size),
                    size_line: size.map_or(0, |(_, number)| number),
                })
            }
            [kind @ ("sym" | "asym" | "bip"), ..] if words.len() <= 2 => Some(Self {
                is_undirected: kind != "asym",
                is_bipartite: kind == "bip",
                ..Self::default()
            }),
            _ => None,
        })
    }

    /// `count` is how many rows the file had.
    pub fn add_findings(&self, count: u64, found: &mut Findings) {
        found.directions.see(!self.is_undirected);
        found.sides = self.is_bipartite.then(|| ["left", "right"].map(str::to_owned));
        let Some([rows, columns, entries]) = self.size else { return };
        if entries != count {
            found.notes.push(format!(
                "Warning: line {} announces {entries} entries, and there are {count}; the file may be cut short",
                self.size_line
            ));
        }
        found.notes.extend((rows != columns).then(|| {
            "Warning: the matrix is not square, yet a graph takes row 1 and column 1 for one vertex"
                .to_owned()
        }));
    }
}
