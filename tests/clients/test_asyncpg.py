"""asyncpg, which prepares every query, speaks binary, and looks up array types in the catalog."""

import asyncio
import functools

import asyncpg
import pytest

import values
import web

INSERT = "INSERT INTO links VALUES ($1, $2, $3)"


def synchronous(test):
    @functools.wraps(test)
    def run(**fixtures):
        asyncio.run(test(**fixtures))

    return run


def tuples(records):
    return [tuple(record) for record in records]


@synchronous
async def test_only_committed_writes_reach_another_connection(either_server):
    async with asyncpg.create_pool(either_server.url) as pool, pool.acquire() as connection:
        await connection.execute(web.TABLE)
        async with connection.transaction():
            await connection.executemany(INSERT, web.LINKS)
            assert await pool.fetchval(web.COUNT) == 0
        assert await pool.fetchval(web.COUNT) == 5
        with pytest.raises(asyncpg.UniqueViolationError):
            async with connection.transaction():
                tag = await connection.execute("DELETE FROM links WHERE src = ANY($1)", [2, 3])
                assert tag == "DELETE 2"
                await connection.execute(INSERT, *web.LINKS[0])
        assert await pool.fetchval(web.COUNT) == await connection.fetchval(web.COUNT) == 5


@pytest.mark.graphite_only
@synchronous
async def test_a_traversal_takes_parameters(server):
    connection = await asyncpg.connect(server.url)
    await connection.execute(f"{web.TABLE}; {web.GRAPH}")
    await connection.executemany(INSERT, web.LINKS)
    walk = await connection.prepare(web.walk("$1", "$2", "$3"))
    with pytest.raises(asyncpg.InvalidParameterValueError):
        await walk.fetch(1, "it's", -1)
    assert tuples(await walk.fetch(1, "it's", 2)) == web.REACHED
    several = web.walk("$1::bigint[]", "$2", "$3")
    assert tuples(await connection.fetch(several, [3, 7], "it's", None)) == [(4, 1), (8, 1)]
    await connection.close()


@synchronous
async def test_every_type_comes_back_unchanged(server):
    connection = await asyncpg.connect(server.url)
    await connection.execute(values.TABLE)
    places = ", ".join(f"${n + 1}" for n in range(len(values.ROW)))
    await connection.execute(f"INSERT INTO samples VALUES ({places})", *values.ROW)
    await connection.copy_records_to_table("samples", records=[values.ROW, values.NULLS])
    assert tuples(await connection.fetch(values.SELECT)) == [values.ROW, values.ROW, values.NULLS]
    row = await connection.fetchrow("SELECT $1::jsonb, ROW(1, 'a'::text)", '{"b":1,"a":2}')
    assert tuple(row) == ('{"a": 2, "b": 1}', (1, "a"))
    await connection.close()


@synchronous
async def test_a_cursor_gives_rows_in_pieces(server):
    connection = await asyncpg.connect(server.url)
    async with connection.transaction(isolation="repeatable_read", readonly=True):
        sql = "SELECT n FROM generate_series(1, $1::int) n"
        assert [n async for (n,) in connection.cursor(sql, 120)] == list(range(1, 121))
        cursor = await connection.cursor(sql, 120)
        assert await cursor.forward(100) == 100
        assert tuples(await cursor.fetch(2)) == [(101,), (102,)]
    await connection.close()


@synchronous
async def test_a_cached_statement_follows_a_change_of_the_table(server):
    connection = await asyncpg.connect(server.url)
    await connection.execute("CREATE TABLE t (a integer); INSERT INTO t VALUES (1)")
    assert tuples(await connection.fetch("SELECT * FROM t")) == [(1,)]
    await connection.execute("ALTER TABLE t ADD b text DEFAULT 'x'")
    assert tuples(await connection.fetch("SELECT * FROM t")) == [(1, "x")]
    await connection.close()


@synchronous
async def test_a_timeout_cancels_the_query(server):
    connection = await asyncpg.connect(server.url)
    with pytest.raises(TimeoutError):
        await connection.execute("SELECT pg_sleep(60)", timeout=0.3)
    assert await asyncio.wait_for(connection.fetchval("SELECT 1"), 30) == 1
    await connection.close()
