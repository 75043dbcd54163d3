"""pgbouncer in transaction mode, with more clients than connections to the server."""

import psycopg
import pytest

import web
from servers import pgbouncer, program, run

INSERT = "INSERT INTO links VALUES (%s, %s, %s)"


def connect(pool, **options):
    # A named statement would stay behind on a connection that the pool then gives to another.
    return psycopg.connect(pool.url, prepare_threshold=None, **options)


def test_only_committed_writes_reach_another_client(either_server):
    with (
        pgbouncer(either_server, pool_size=2) as pool,
        connect(pool) as first,
        connect(pool, autocommit=True) as second,
    ):
        second.execute(web.TABLE)
        first.cursor().executemany(INSERT, web.LINKS)
        assert second.execute(web.COUNT).fetchone() == (0,)
        first.commit()
        first.execute("DELETE FROM links WHERE src = %s", [2])
        with pytest.raises(psycopg.errors.UniqueViolation):
            first.execute(INSERT, web.LINKS[0])
        first.rollback()
        assert second.execute(web.COUNT).fetchone() == first.execute(web.COUNT).fetchone() == (5,)


def test_clients_of_one_connection_keep_their_own_settings(server):
    with (
        pgbouncer(server, pool_size=1) as pool,
        connect(pool, autocommit=True, application_name="first") as first,
        connect(pool, autocommit=True, application_name="second") as second,
    ):
        first.execute("SET TIME ZONE 'Asia/Tokyo'")
        sql = """SELECT pg_backend_pid(), current_setting('application_name'),
            current_setting('TimeZone')"""
        backend = first.execute(sql).fetchone()[0]
        assert second.execute(sql).fetchone() == (backend, "second", "UTC")
        assert first.execute(sql).fetchone() == (backend, "first", "Asia/Tokyo")


def test_many_clients_lose_no_update(server, tmp_path):
    script = tmp_path / "add.sql"
    script.write_text("\\set step 2\nBEGIN;\nUPDATE counter SET n = n + :step;\nCOMMIT;\n")
    with pgbouncer(server, pool_size=3) as pool, connect(pool, autocommit=True) as connection:
        connection.execute("CREATE TABLE counter (n integer); INSERT INTO counter VALUES (0)")
        run(program("pgbench"), "-n", "-M", "extended", "-c8", "-t20", "-f", script, pool.url)
        assert connection.execute("SELECT n FROM counter").fetchone() == (320,)


@pytest.mark.graphite_only
def test_a_traversal_takes_parameters(server):
    with pgbouncer(server, pool_size=1) as pool, connect(pool, autocommit=True) as connection:
        connection.execute(f"{web.TABLE}; {web.GRAPH}")
        connection.cursor().executemany(INSERT, web.LINKS)
        found = connection.execute(web.walk("%s", "%s", "%s"), (1, "it's", 2)).fetchall()
        assert found == web.REACHED
