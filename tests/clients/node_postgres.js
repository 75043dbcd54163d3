// Scenarios for node-postgres, each on an empty database: node node_postgres.js SCENARIO URL
const assert = require("node:assert/strict");
const { Pool } = require("pg");
const Cursor = require("pg-cursor");

const TABLE = "CREATE TABLE links (src integer, dst integer, kind text, PRIMARY KEY (src, dst))";
const INSERT = "INSERT INTO links VALUES ($1, $2, $3)";
const count = async (client) => (await client.query("SELECT count(*) FROM links")).rows[0].count;

const scenarios = {
  async transactions(client, pool) {
    await client.query(TABLE);
    await client.query("BEGIN");
    assert.equal((await client.query(INSERT, [1, 2, "it's"])).rowCount, 1);
    assert.equal(await count(pool), "0");
    await client.query("COMMIT");
    assert.equal(await count(pool), "1");

    await client.query("BEGIN");
    await client.query(INSERT, [2, 3, null]);
    const duplicate = { code: "23505", constraint: "links_pkey" };
    await assert.rejects(client.query(INSERT, [1, 2, null]), duplicate);
    await assert.rejects(count(client), { code: "25P02" });
    await client.query("ROLLBACK");
    assert.deepEqual([await count(client), await count(pool)], ["1", "1"]);
  },

  async types(client) {
    const samples = [
      ["boolean", true],
      ["integer", -7],
      ["bigint", "9223372036854775807"],
      ["float8", 0.1],
      ["numeric(5, 2)", "1.50"],
      ["text", "é'\\😀"],
      ["bytea", Buffer.from([0, 255])],
      ["timestamptz", new Date("2024-02-29T01:02:03.456Z")],
      ["date", new Date(2024, 1, 29)],
      ["time", "01:02:03"],
      ["jsonb", { a: [1, null] }],
      ["integer[]", [1, null]],
      ["text[]", ['x,"y', ""]],
      ["uuid", null],
    ];
    await client.query(`CREATE TABLE t (${samples.map(([type], n) => `c${n} ${type}`)})`);
    const values = samples.map(([, value]) => value);
    const text = `INSERT INTO t VALUES (${values.map((_, n) => `$${n + 1}`)}) RETURNING *`;
    assert.deepEqual((await client.query({ text, values, rowMode: "array" })).rows, [values]);
  },

  async cursor(client) {
    const cursor = client.query(new Cursor("SELECT generate_series(1, $1::int) AS n", [250]));
    for (const expected of [100, 100, 50]) assert.equal((await cursor.read(100)).length, expected);
    await cursor.close();
    const results = await client.query("SELECT 1 AS a; SELECT 2 AS b");
    assert.deepEqual(results.map((result) => result.rows), [[{ a: 1 }], [{ b: 2 }]]);
  },

  async traversal(client) {
    await client.query(TABLE);
    await client.query(
      "CREATE PROPERTY GRAPH web EDGE TABLES (links SOURCE KEY (src) DESTINATION KEY (dst))",
    );
    for (const link of [[1, 2, "a"], [2, 3, "a"], [3, 4, "a"], [1, 5, "b"]]) {
      await client.query(INSERT, link);
    }
    const text = `SELECT vertex, depth
      FROM TRAVERSE(web, start => $1, edge_filter => kind = $2, max_depth => $3) ORDER BY 1`;
    const walk = async (...values) =>
      (await client.query({ name: "walk", text, values, rowMode: "array" })).rows;
    assert.deepEqual(await walk(1, "a", 2), [[2, 1], [3, 2]]);
    await assert.rejects(walk(1, "a", -1), { code: "22023" });
    assert.deepEqual(await walk(1, "b", null), [[5, 1]]);
    const several = "SELECT vertex FROM TRAVERSE(web, start => $1::int[]) ORDER BY 1";
    assert.deepEqual((await client.query(several, [[3, 5]])).rows, [{ vertex: 4 }]);
  },
};

async function main(scenario, connectionString) {
  const pool = new Pool({ connectionString });
  const client = await pool.connect();
  await scenarios[scenario](client, pool);
  client.release();
  await pool.end();
}

main(...process.argv.slice(2));
