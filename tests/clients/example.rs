//! The tokio-postgres example of `docs/drivers.md`, which `tests/server/clients.rs` runs.

use tokio_postgres::{Error, NoTls};

pub async fn reachable(url: &str, start: i64) -> Result<Vec<i64>, Error> {
    let (client, connection) = tokio_postgres::connect(url, NoTls).await?;
    tokio::spawn(connection);
    let sql = "SELECT vertex FROM TRAVERSE(web, start => $1, max_depth => 2) ORDER BY 1";
    let rows = client.query(sql, &[&start]).await?;
    Ok(rows.iter().map(|row| row.get(0)).collect())
}
