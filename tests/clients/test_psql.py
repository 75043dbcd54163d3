"""psql: scripts, and its descriptions and completions, held against those of PostgreSQL."""

import os
import re

import pexpect
import pytest

import web
from servers import PATIENCE, attempt, program, run

DESCRIPTIONS = [
    *(r"\dt", r"\di", r"\dv", r"\ds", r"\d", r"\dt archive.*", r"\dt cust*", r"\df"),
    *(r"\d customers", r"\d+ customers", r"\d orders", r"\d+ orders", r"\d archive.*"),
    *(r"\d big_orders", r"\d orders_by_customer", r"\d tickets", r"\d customers_id_seq"),
    *(r"\d absent", r"\dT", r"\dm", r"\dp", r"\d+ orders_pkey"),
]
# psql prints a check or a view as the server spells it, and PostgreSQL spells out implicit casts.
IMPLICIT_CAST = re.compile(r"(?<=\d)::numeric")


def psql(server, script, *options):
    return run(
        program("psql"), "-XAtq", "-v", "ON_ERROR_STOP=1", *options, server.url, input=script
    )


def test_only_committed_writes_reach_another_connection(either_server):
    script = rf"""
        {web.TABLE};
        BEGIN; INSERT INTO links VALUES (:src, 2, :'kind');
        \! psql -XAt "$URL" -c '{web.COUNT}'
        COMMIT;
        BEGIN; INSERT INTO links VALUES (2, 3, NULL); ROLLBACK;
        \set ON_ERROR_STOP off
        \set ON_ERROR_ROLLBACK on
        BEGIN; INSERT INTO links VALUES (1, 2, NULL);
        \echo :SQLSTATE
        INSERT INTO links VALUES (3, 4, NULL); COMMIT;
    """
    script = rf"\setenv URL '{either_server.url}'" + script
    assert psql(either_server, script, "-v", "src=1", "-v", "kind=it's") == "0\n23505\n"
    assert psql(either_server, "SELECT * FROM links ORDER BY 1") == "1|2|it's\n3|4|\n"


@pytest.mark.graphite_only
def test_a_traversal_takes_parameters(either_server):
    rows = "".join(f"{src},{dst},{kind}\n" for src, dst, kind in web.LINKS)
    script = f"""{web.TABLE}; {web.GRAPH}; COPY links FROM STDIN CSV;\n{rows}\\.
        PREPARE walk AS {web.walk("$1", "$2", "$3")}; EXECUTE walk(1, :'kind', 2);"""
    assert psql(either_server, script, "-v", "kind=it's") == "2|1\n3|2\n"
    assert "links" in psql(either_server, r"\dt")


@pytest.mark.graphite_only
def test_a_login_is_encrypted_and_needs_the_password(secure_server):
    assert "SSL connection" in psql(secure_server, r"\conninfo")
    refused = attempt(program("psql"), "-Xw", secure_server.changed(password="wrong").url, input="")
    assert "password authentication failed" in refused.stderr


def test_results_are_described_and_fetched_in_pieces(server):
    script = "SELECT 1.5 AS a, 'x'::varchar(3) AS b \\gdesc\nSELECT generate_series(1, 3);"
    printed = psql(server, script, "-v", "FETCH_COUNT=2")
    assert printed == "a|numeric\nb|character varying(3)\n1\n2\n3\n"


def test_descriptions_are_those_of_postgresql(both_with_shop):
    def describe(server, command):
        done = attempt(program("psql"), "-X", server.url, "-c", command)
        return IMPLICIT_CAST.sub("", done.stdout + done.stderr).splitlines()

    ours, theirs = (
        "\n".join(
            line for command in DESCRIPTIONS for line in [command, *describe(server, command)]
        )
        for server in both_with_shop
    )
    assert ours == theirs


def test_lists_follow_the_catalog(server):
    def names(command):
        return [line.split("|")[0] for line in psql(server, command).splitlines()]

    psql(server, "CREATE DATABASE shop; CREATE SCHEMA archive")
    assert {"graphite", "shop"} <= set(names(r"\l"))
    assert psql(server, r"\l shop").startswith("shop|graphite|UTF8|")
    assert [name for name in names(r"\dn") if name != "graphite"] == ["archive", "public"]
    psql(server, "CREATE TABLE a (n int PRIMARY KEY); CREATE VIEW v AS SELECT n FROM a")
    psql(server, "ALTER TABLE a RENAME TO b; COMMENT ON TABLE b IS 'Renamed'")
    assert re.fullmatch(
        r"public\|b\|table\|graphite\|.* (bytes|kB)\|Renamed\n", psql(server, r"\dt+")
    )
    assert "a_pkey" in psql(server, r"\di+")
    assert re.search(r"FROM b\b", run(program("psql"), "-X", server.url, "-c", r"\d+ v"))
    assert psql(server, "\\c shop\n\\dt") == ""
    psql(server, "DROP DATABASE shop; DROP SCHEMA archive")
    assert "shop" not in names(r"\l") and "archive" not in names(r"\dn")


@pytest.mark.parametrize(
    ("typed", "completed"),
    [
        ("DROP TABLE cust", "DROP TABLE customers "),
        ("SELECT * FROM big", "SELECT * FROM big_orders "),
        ("INSERT INTO arch", "INSERT INTO archive."),
        ("UPDATE customers SET em", "UPDATE customers SET email "),
        (r"\d orders_by", r"\d orders_by_customer "),
    ],
)
def test_tab_completes_names(both_with_shop, tmp_path, typed, completed):
    server, _ = both_with_shop
    settings = {**os.environ, "HOME": str(tmp_path), "TERM": "dumb", "INPUTRC": os.devnull}
    options = {"env": settings, "encoding": "utf-8", "timeout": PATIENCE / 8}
    with pexpect.spawn(program("psql"), ["-X", server.url], **options) as terminal:
        terminal.expect("graphite=[#>] ")
        terminal.send(f"{typed}\t")
        terminal.expect_exact(completed)
