"""psycopg 3 and 2: first what they share, then what each has alone."""

import io
import threading
from contextlib import closing

import psycopg
import psycopg2
import psycopg2.extras
import pytest
from psycopg.types import TypeInfo
from psycopg.types.json import Json, Jsonb

import values
import web

INSERT = "INSERT INTO links VALUES (%s, %s, %s)"
INSERT_SAMPLE = f"INSERT INTO samples VALUES ({', '.join(['%s'] * len(values.ROW))})"
both_drivers = pytest.mark.parametrize("driver", [psycopg, psycopg2], ids=["3", "2"])
both_formats = pytest.mark.parametrize("binary_format", [False, True], ids=["text", "binary"])


def execute(connection, sql, parameters=None):
    with connection.cursor() as cursor:
        cursor.execute(sql, parameters)
        return cursor.fetchall() if cursor.description else cursor.rowcount


@pytest.fixture
def connection(server):
    with psycopg.connect(server.url) as connection:
        connection.execute(web.TABLE)
        connection.commit()
        yield connection


@both_drivers
def test_only_committed_writes_reach_another_connection(driver, either_server):
    url = either_server.url
    with closing(driver.connect(url)) as first, closing(driver.connect(url)) as second:
        execute(first, web.TABLE)
        first.commit()
        first.cursor().executemany(INSERT, web.LINKS)
        assert execute(second, web.COUNT) == [(0,)]
        first.commit()
        assert execute(second, "SELECT * FROM links ORDER BY 1, 2") == sorted(web.LINKS)
        assert execute(first, "DELETE FROM links WHERE src = ANY(%s)", [[1, 2]]) == 3
        first.rollback()
        assert execute(second, web.COUNT) == execute(first, web.COUNT) == [(5,)]


@both_drivers
def test_a_connection_recovers_from_an_error(driver, server):
    with closing(driver.connect(server.url)) as connection:
        execute(connection, web.TABLE)
        execute(connection, INSERT, web.LINKS[0])
        connection.commit()
        with pytest.raises(driver.errors.UniqueViolation) as raised:
            execute(connection, INSERT, web.LINKS[0])
        report = raised.value.diag
        assert (report.table_name, report.constraint_name) == ("links", "links_pkey")
        with pytest.raises(driver.errors.InFailedSqlTransaction):
            execute(connection, web.COUNT)
        connection.rollback()
        assert execute(connection, web.COUNT) == [(1,)]


@pytest.mark.graphite_only
@both_drivers
def test_a_traversal_takes_parameters(driver, either_server):
    with closing(driver.connect(either_server.url)) as connection:
        execute(connection, web.TABLE)
        execute(connection, web.GRAPH)
        connection.cursor().executemany(INSERT, web.LINKS)
        # psycopg 3 prepares a query once it has run five times.
        for _ in range(7):
            assert execute(connection, web.walk("%s", "%s", "%s"), (1, "it's", 2)) == web.REACHED
        several = web.walk("%s::bigint[]", "%s", "%s")
        assert execute(connection, several, ([3, 7], "it's", None)) == [(4, 1), (8, 1)]


@pytest.mark.graphite_only
@both_drivers
def test_a_login_needs_the_password_and_tls(driver, secure_server):
    with pytest.raises(driver.OperationalError, match="password authentication failed"):
        driver.connect(secure_server.changed(password="wrong").url)
    with pytest.raises(driver.OperationalError, match="FATAL"):
        driver.connect(secure_server.changed(certificate=None).url, sslmode="disable")


@both_drivers
def test_a_named_cursor_gives_rows_in_pieces(driver, server):
    with closing(driver.connect(server.url)) as connection, connection.cursor("big") as cursor:
        cursor.execute("SELECT n FROM generate_series(1, %s) n", [250])
        assert cursor.fetchmany(2) == [(1,), (2,)]
        assert [n for (n,) in cursor] == list(range(3, 251))


@both_drivers
def test_a_query_can_be_cancelled(driver, either_server):
    with closing(driver.connect(either_server.url)) as connection:
        ended = threading.Event()

        def cancel_until_it_ends():
            while not ended.wait(0.05):
                connection.cancel()

        execute(connection, "SELECT 1")
        canceller = threading.Thread(target=cancel_until_it_ends)
        canceller.start()
        try:
            with pytest.raises(driver.errors.QueryCanceled):
                execute(connection, "SELECT pg_sleep(30)")
        finally:
            ended.set()
            canceller.join()
        connection.rollback()
        assert execute(connection, "SELECT 1") == [(1,)]


@both_formats
def test_every_type_comes_back_unchanged(connection, binary_format):
    connection.execute(values.TABLE)
    insert = INSERT_SAMPLE.replace("%s", "%b" if binary_format else "%t")
    cursor = connection.cursor(binary=binary_format)
    cursor.executemany(insert, [values.ROW, values.NULLS])
    assert cursor.execute(values.SELECT).fetchall() == [values.ROW, values.NULLS]
    document = {"a": [1, 2.5, None], "é": {"b": True}}
    cursor.execute("SELECT %s, %s -> %s", [Json(document), Jsonb(document), "é"])
    assert cursor.fetchone() == (document, {"b": True})


@both_formats
def test_copy_carries_every_type_both_ways(connection, binary_format):
    connection.execute(values.TABLE)
    cursor = connection.execute(values.SELECT)
    # psycopg cannot write char(n), which is sent just as text is.
    types = [c.type_code if c.type_display != "bpchar(3)" else "text" for c in cursor.description]
    options = "(FORMAT binary)" if binary_format else ""
    with cursor.copy(f"COPY samples FROM STDIN {options}") as copy:
        copy.set_types(types)
        copy.write_row(values.ROW)
        copy.write_row(values.NULLS)
    with cursor.copy(f"COPY ({values.SELECT}) TO STDOUT {options}") as copy:
        copy.set_types(types)
        assert list(copy.rows()) == [values.ROW, values.NULLS]


def test_a_pipeline_recovers_at_sync(connection):
    connection.autocommit = True
    with connection.pipeline() as pipeline:
        with pytest.raises(psycopg.errors.UniqueViolation):
            connection.cursor().executemany(INSERT, web.LINKS * 2)
            pipeline.sync()
        pipeline.sync()
        connection.execute(INSERT, web.LINKS[0])
    assert execute(connection, web.COUNT) == [(1,)]


def test_an_inner_transaction_rolls_back_alone(connection):
    with connection.transaction():
        connection.execute(INSERT, web.LINKS[0])
        with pytest.raises(psycopg.errors.DivisionByZero), connection.transaction():
            connection.execute(INSERT, web.LINKS[1])
            connection.execute("SELECT 1 / %s", [0])
    assert execute(connection, web.COUNT) == [(1,)]


def test_the_driver_learns_of_types_notices_and_settings(connection):
    assert TypeInfo.fetch(connection, "jsonb").array_oid == 3807
    assert TypeInfo.fetch(connection, "hstore") is None
    described = connection.execute("SELECT 'a'::varchar(5), 1::numeric(10, 2)").description
    assert (described[0].display_size, described[1].precision, described[1].scale) == (5, 10, 2)
    notices = []
    connection.add_notice_handler(lambda notice: notices.append(notice.message_primary))
    connection.execute("DROP TABLE IF EXISTS absent")
    assert notices == ['table "absent" does not exist, skipping']
    connection.execute("SET TIME ZONE 'Asia/Tokyo'")
    assert connection.info.timezone.key == "Asia/Tokyo"


def test_psycopg2_writes_every_type_as_a_literal(server):
    with closing(psycopg2.connect(server.url)) as connection:
        psycopg2.extras.register_uuid(conn_or_curs=connection)
        execute(connection, values.TABLE)
        execute(connection, INSERT_SAMPLE, values.ROW)
        [row] = execute(connection, values.SELECT)
        assert tuple(bytes(v) if isinstance(v, memoryview) else v for v in row) == values.ROW


def test_psycopg2_loads_in_bulk(server):
    with closing(psycopg2.connect(server.url)) as connection, connection.cursor() as cursor:
        connection.set_session(isolation_level="REPEATABLE READ")
        cursor.execute(web.TABLE)
        psycopg2.extras.execute_values(cursor, "INSERT INTO links VALUES %s", web.LINKS)
        cursor.copy_from(io.StringIO("8\t9\t\\N\n"), "links")
        written = io.StringIO()
        cursor.copy_expert(
            "COPY (SELECT * FROM links WHERE src > 6 ORDER BY 1) TO STDOUT CSV", written
        )
        assert written.getvalue() == "7,8,it's\n8,9,\n"
