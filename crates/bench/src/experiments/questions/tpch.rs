//! TPC-H, with the data and the query templates of the `tpchgen` crate.
//!
//! The parameters are those that the specification gives for validation. This is no audited run, so
//! its times cannot be compared with published TPC-H results.

use anyhow::{Context, Result};
use tpchgen::q_and_a::queries::query;
use tpchgen::{csv, generators};

use super::suite::{Question, Suite};
use crate::graphs::Workload;

/// For each query, its parameters, and how many rows it asks for if not all.
const QUERIES: [(&str, Option<u32>); 22] = [
    ("90", None),
    ("15,BRASS,EUROPE", Some(100)),
    ("BUILDING,1995-03-15", Some(10)),
    ("1993-07-01", None),
    ("ASIA,1994-01-01", None),
    ("1994-01-01,0.06,24", None),
    ("FRANCE,GERMANY", None),
    ("BRAZIL,AMERICA,ECONOMY ANODIZED STEEL", None),
    ("green", None),
    ("1993-10-01", Some(20)),
    ("GERMANY,0.0001", None),
    ("MAIL,SHIP,1994-01-01", None),
    ("special,requests", None),
    ("1995-09-01", None),
    ("1996-01-01", None),
    ("Brand#45,MEDIUM POLISHED,49,14,23,45,19,3,36,9", None),
    ("Brand#23,MED BOX", None),
    ("300", Some(100)),
    ("Brand#12,Brand#23,Brand#34,1,10,20", None),
    ("forest,1994-01-01,CANADA", None),
    ("SAUDI ARABIA", Some(100)),
    ("13,31,23,29,30,18,17", None),
];

fn text(template: &str, parameters: &str, rows: Option<u32>) -> String {
    let mut sql = template.replace(":s", "").replace(" day (3)", " day");
    // From the last, so that `:10` is not taken for `:1`.
    for (place, value) in parameters.split(',').collect::<Vec<_>>().into_iter().enumerate().rev() {
        sql = sql.replace(&format!(":{}", place + 1), value);
    }
    // The specification allows a common table expression in place of the one view.
    if let [view, select, _drop] = sql.split_terminator(';').collect::<Vec<_>>()[..] {
        sql = format!(
            "{}) {select}",
            view.replace("create view", "with").replacen(") as", ") as (", 1)
        );
    }
    let limit = rows.map(|rows| format!(" limit {rows}")).unwrap_or_default();
    sql.trim().trim_end_matches(';').to_owned() + &limit
}

pub fn suite(workload: Workload) -> Result<Suite> {
    let mut suite = Suite::parse(include_str!("../../../sql/tpch.sql"))?;
    // With fewer suppliers than this gives, the generator repeats keys of `partsupp`.
    let scale = (1.0 / workload.divisor as f64).max(0.01);
    macro_rules! add {
        ($table:literal, $spread:literal, $generator:ident, $line:ident) => {
            suite.add_table(
                $table,
                $spread,
                generators::$generator::new(scale, 1, 1).iter().map(csv::$line::new),
            )?
        };
    }
    add!("region", "r_regionkey", RegionGenerator, RegionCsv);
    add!("nation", "n_nationkey", NationGenerator, NationCsv);
    add!("supplier", "s_suppkey", SupplierGenerator, SupplierCsv);
    add!("customer", "c_custkey", CustomerGenerator, CustomerCsv);
    add!("part", "p_partkey", PartGenerator, PartCsv);
    add!("partsupp", "ps_partkey", PartSuppGenerator, PartSuppCsv);
    add!("orders", "o_orderkey", OrderGenerator, OrderCsv);
    add!("lineitem", "l_orderkey", LineItemGenerator, LineItemCsv);
    for (number, (parameters, rows)) in (1..).zip(QUERIES) {
        let sql = text(query(number).context("a missing query")?, parameters, rows);
        suite.questions.push(Question { name: format!("Q{number}"), sql, ..Question::default() });
    }
    Ok(suite)
}
