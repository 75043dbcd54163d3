//! Tables of many thousands of rows, as a database in use has them: part merged and part not, with
//! rows deleted and changed on both sides, NULLs, skewed keys and some indexes.
//!
//! `big.k` refers to `mid.id`, and `mid.k` to `u.id`. Some keys are NULL, and some lead nowhere.

use std::io::Write;

use postgres::Client;
use rand::Rng;
use rand::seq::IndexedRandom;

use super::tables::{SqlType, columns, row};

/// Each table, its rows, and how many values its `k` has.
const TABLES: [(&str, usize, usize); 2] = [("big", 20_000, 3_300), ("mid", 3_000, 14)];
/// SQL's literals are CSV of this kind.
const COPY: &str = "COPY staged FROM STDIN (FORMAT csv, QUOTE '''', NULL 'NULL')";

/// Small numbers are far commoner than large ones.
fn skewed(limit: usize, random: &mut impl Rng) -> usize {
    (random.random::<f64>().powi(4) * limit as f64) as usize
}

fn csv(types: &[SqlType], rows: usize, keys: usize, random: &mut impl Rng) -> String {
    let mut text = String::new();
    for id in 0..rows {
        let own = [
            skewed(keys, random).to_string(),
            skewed(40, random).to_string(),
            format!("w{}", skewed(rows, random)),
            format!("{:.2}", random.random_range(-500.0..500.0)),
            // Runs of one value, in order, as a column of times has.
            (id / 700).to_string(),
        ];
        let own = own.map(|value| if random.random_bool(0.05) { "NULL".to_owned() } else { value });
        text += &format!("{},{}\n", row(id, types, false, random).join(","), own.join(","));
    }
    text
}

/// Replaces the tables on both servers.
pub fn fill(types: &[SqlType], mut servers: [&mut Client; 2], random: &mut impl Rng) {
    for (table, rows, keys) in TABLES {
        let own = "k integer, g smallint, word text, amount numeric(8, 2), run bigint";
        let create = format!(
            "DROP TABLE IF EXISTS {table}, staged;
             CREATE TABLE {table} (id integer PRIMARY KEY, {}, {own});
             CREATE TABLE staged AS SELECT * FROM {table}",
            columns(types)
        );
        // Any more would start a merge.
        let cut = rows - random.random_range(800..1000);
        let mut statements =
            vec![format!("INSERT INTO {table} SELECT * FROM staged WHERE id < {cut}")];
        let indexes = ["k", "g, k", "word", "amount", "c_date", "c_text, c_int4"];
        let indexes = indexes.choose_multiple(random, 3);
        statements.extend(indexes.map(|columns| format!("CREATE INDEX ON {table} ({columns})")));
        statements.extend([
            format!("DELETE FROM {table} WHERE id % 17 = 3"),
            format!("VACUUM ANALYZE {table}"),
            format!("INSERT INTO {table} SELECT * FROM staged WHERE id >= {cut}"),
            format!("DELETE FROM {table} WHERE id % 101 = 7 OR id BETWEEN 1000 AND 1040"),
            format!("UPDATE {table} SET k = k + 1, word = word || 'x' WHERE id % 97 = 5"),
        ]);
        let csv = csv(types, rows, keys, random);
        for client in &mut servers {
            client.batch_execute(&create).unwrap();
            let mut copy = client.copy_in(COPY).unwrap();
            copy.write_all(csv.as_bytes()).unwrap();
            copy.finish().unwrap();
            statements.iter().for_each(|sql| client.batch_execute(sql).expect(sql));
        }
    }
}

pub fn assert_split_between_main_and_delta(ours: &mut Client) {
    for (table, ..) in TABLES {
        let is_split = "SELECT bool_and(main_rows > 0 AND delta_rows > 0) FROM graphite.columns WHERE table_name = $1";
        assert!(ours.query_one(is_split, &[&table]).unwrap().get::<_, bool>(0), "{table}");
    }
}
