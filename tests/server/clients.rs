//! tokio-postgres, with its default settings. Drivers in other languages are in `tests/clients`.

use std::time::{Duration, SystemTime};

use tokio_postgres::binary_copy::BinaryCopyInWriter;
use tokio_postgres::error::SqlState;
use tokio_postgres::types::{FromSqlOwned, ToSql, Type};
use tokio_postgres::{Client, NoTls};

use crate::files::{in_repository, read_text};
use crate::process::Server;

const INSERT: &str = "INSERT INTO links VALUES ($1, $2, $3)";

fn url(server: &Server) -> String {
    format!("postgresql://graphite@127.0.0.1:{}/graphite", server.port)
}

async fn connect(server: &Server) -> Client {
    let (client, connection) = tokio_postgres::connect(&url(server), NoTls).await.unwrap();
    tokio::spawn(connection);
    client
}

/// A client of a database that has an empty graph.
async fn connect_and_define(server: &Server) -> Client {
    let client = connect(server).await;
    let script = "CREATE TABLE links (src bigint, dst bigint, kind text, PRIMARY KEY (src, dst));
        CREATE PROPERTY GRAPH web EDGE TABLES (links SOURCE KEY (src) DESTINATION KEY (dst))";
    client.batch_execute(script).await.unwrap();
    client
}

async fn count(client: &Client) -> i64 {
    client.query_one("SELECT count(*) FROM links", &[]).await.unwrap().get(0)
}

#[tokio::test]
async fn only_committed_writes_reach_another_connection() {
    let server = Server::start();
    let (mut client, other) = (connect_and_define(&server).await, connect(&server).await);
    let transaction = client.transaction().await.unwrap();
    assert_eq!(transaction.execute(INSERT, &[&1_i64, &2_i64, &"it's"]).await.unwrap(), 1);
    assert_eq!(count(&other).await, 0);
    transaction.commit().await.unwrap();
    assert_eq!(count(&other).await, 1);

    let transaction = client.transaction().await.unwrap();
    transaction.execute(INSERT, &[&2_i64, &3_i64, &None::<&str>]).await.unwrap();
    transaction.rollback().await.unwrap();
    assert_eq!((count(&client).await, count(&other).await), (1, 1));
}

#[tokio::test]
async fn a_prepared_traversal_takes_parameters_and_survives_an_error() {
    let server = Server::start();
    let client = connect_and_define(&server).await;
    let sql = "SELECT vertex, depth
        FROM TRAVERSE(web, start => $1, edge_filter => kind = $2, max_depth => $3) ORDER BY 1";
    let walk = client.prepare(sql).await.unwrap();
    assert_eq!(walk.params(), [Type::INT8, Type::TEXT, Type::INT4]);
    for (src, dst, kind) in [(1_i64, 2_i64, "a"), (2, 3, "a"), (3, 4, "a"), (1, 5, "b")] {
        client.execute(INSERT, &[&src, &dst, &kind]).await.unwrap();
    }

    let error = client.query(&walk, &[&1_i64, &"a", &-1_i32]).await.unwrap_err();
    assert_eq!(error.code(), Some(&SqlState::INVALID_PARAMETER_VALUE));
    for (kind, expected) in [("a", vec![(2, 1), (3, 2)]), ("b", vec![(5, 1)])] {
        let rows = client.query(&walk, &[&1_i64, &kind, &2_i32]).await.unwrap();
        let found: Vec<(i64, i32)> = rows.iter().map(|row| (row.get(0), row.get(1))).collect();
        assert_eq!(found, expected);
    }
}

#[tokio::test]
async fn an_error_in_a_pipeline_fails_alone() {
    let server = Server::start();
    let client = connect_and_define(&server).await;
    let statement = client.prepare(INSERT).await.unwrap();
    let insert = async |dst: i64| client.execute(&statement, &[&1_i64, &dst, &"a"]).await;
    let (first, repeated, last) = tokio::join!(insert(2), insert(2), insert(3));
    assert_eq!((first.unwrap(), last.unwrap()), (1, 1));
    let error = repeated.unwrap_err();
    assert_eq!(error.code(), Some(&SqlState::UNIQUE_VIOLATION));
    assert_eq!(error.as_db_error().unwrap().constraint(), Some("links_pkey"));
    assert_eq!(count(&client).await, 2);
}

async fn assert_round_trip<T>(client: &Client, ty: &str, value: T)
where
    T: ToSql + FromSqlOwned + PartialEq + Sync,
{
    let row = client.query_one(&format!("SELECT $1::{ty}"), &[&value]).await.unwrap();
    assert_eq!(row.get::<_, T>(0), value, "{ty}");
}

#[tokio::test]
async fn binary_values_come_back_unchanged() {
    let server = Server::start();
    let client = connect(&server).await;
    let moment = SystemTime::UNIX_EPOCH + Duration::from_micros(1_700_000_000_123_456);
    assert_round_trip(&client, "boolean", true).await;
    assert_round_trip(&client, "smallint", i16::MIN).await;
    assert_round_trip(&client, "bigint", i64::MAX).await;
    assert_round_trip(&client, "oid", u32::MAX).await;
    assert_round_trip(&client, "real", 1.5_f32).await;
    assert_round_trip(&client, "float8", f64::NEG_INFINITY).await;
    assert_round_trip(&client, "varchar", "é'\\".to_owned()).await;
    assert_round_trip(&client, "bytea", vec![0_u8, 255]).await;
    assert_round_trip(&client, "timestamptz", moment).await;
    assert_round_trip(&client, "integer[]", vec![Some(1_i32), None]).await;
    assert_round_trip(&client, "text[]", Vec::<String>::new()).await;
}

#[tokio::test]
async fn rows_go_in_by_binary_copy_and_come_out_of_a_portal_in_pieces() {
    let server = Server::start();
    let mut client = connect_and_define(&server).await;
    let sink = client.copy_in("COPY links FROM STDIN BINARY").await.unwrap();
    let types = [Type::INT8, Type::INT8, Type::TEXT];
    let mut writer = std::pin::pin!(BinaryCopyInWriter::new(sink, &types));
    for src in 0..250_i64 {
        writer.as_mut().write(&[&src, &(src + 1), &"a"]).await.unwrap();
    }
    assert_eq!(writer.finish().await.unwrap(), 250);

    let transaction = client.transaction().await.unwrap();
    let sql = "SELECT vertex FROM TRAVERSE(web, start => $1::bigint[])";
    let portal = transaction.bind(sql, &[&vec![0_i64]]).await.unwrap();
    for expected in [100, 100, 50] {
        assert_eq!(transaction.query_portal(&portal, 100).await.unwrap().len(), expected);
    }
}

/// The manual's example is this file, so it is compiled and run here.
#[path = "../clients/example.rs"]
mod example;

#[tokio::test]
async fn the_example_in_the_manual_runs() {
    let manual = read_text(&in_repository("docs/drivers.md"));
    let code = include_str!("../clients/example.rs").split_once("\n\n").unwrap().1;
    assert!(manual.contains(code), "docs/drivers.md differs from tests/clients/example.rs");
    let setup = manual.split_once("```sql\n").unwrap().1.split_once("```").unwrap().0;
    let server = Server::start();
    server.connect().run(setup);
    assert_eq!(example::reachable(&url(&server), 1).await.unwrap(), [2, 3]);
}
