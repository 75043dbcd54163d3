"""pgbench: its own tables and workload, and a traversal, in each query mode."""

import psycopg
import pytest

import web
from servers import program, run

MODES = ["simple", "extended", "prepared"]
BOOKS = """SELECT (SELECT sum(abalance) FROM pgbench_accounts),
    (SELECT sum(tbalance) FROM pgbench_tellers), (SELECT sum(bbalance) FROM pgbench_branches),
    sum(delta), count(*) FROM pgbench_history"""


def pgbench(server, *options):
    return run(program("pgbench"), *options, server.url)


def test_the_books_balance_after_every_mode(server):
    pgbench(server, "-i")
    # Without -n, each run would empty the history first.
    for mode, options in zip(MODES, ([], ["-n"], ["-n"]), strict=True):
        assert "processed: 200/200" in pgbench(server, "-M", mode, "-c4", "-t50", *options)
        assert "processed: 100/100" in pgbench(server, "-M", mode, "-c2", "-t50", "-n", "-S")
    with psycopg.connect(server.url) as connection:
        *sums, transactions = connection.execute(BOOKS).fetchone()
        assert len(set(sums)) == 1 and transactions == 600
        assert connection.execute("SELECT count(*) FROM pgbench_accounts").fetchone() == (100000,)


@pytest.mark.graphite_only
@pytest.mark.parametrize("mode", MODES)
def test_a_traversal_takes_parameters(server, tmp_path, mode):
    with psycopg.connect(server.url) as connection:
        chain = "INSERT INTO links SELECT n, n + 1 FROM generate_series(1, 100) n"
        connection.execute(f"{web.TABLE}; {web.GRAPH}; {chain}")
    script = tmp_path / "walk.sql"
    # A wrong answer divides by zero, which fails the run.
    script.write_text(
        "\\set start random(1, 90)\n\\set hops random(1, 9)\n"
        "SELECT max(vertex) AS last FROM TRAVERSE(web, start => :start, max_depth => :hops)"
        " \\gset\n"
        "\\set checked 1 / (CASE WHEN :last = :start + :hops THEN 1 ELSE 0 END)\n"
    )
    assert "processed: 100/100" in pgbench(server, "-n", "-M", mode, "-c2", "-t50", "-f", script)
