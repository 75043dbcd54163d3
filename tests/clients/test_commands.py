"""The `graphite` commands that need a terminal, psql or TLS."""

import os
from urllib.parse import quote

import pexpect
import pytest

import servers
from conftest import HERE
from servers import PATIENCE, attempt, program, run

pytestmark = pytest.mark.graphite_only


def test_the_shell_edits_lines_survives_errors_and_keeps_a_history(binary, tmp_path):
    options = {"env": {**os.environ, "HOME": str(tmp_path), "TERM": "xterm"}, "encoding": "utf-8"}
    with pexpect.spawn(str(binary), ["sql"], timeout=PATIENCE, **options) as shell:
        for typed, shown in [
            ("SELECT upper('a;", "graphite-> "),
            ("b');", "A;   +"),
            ("CREATE TABLE roads (src int); BEGIN;", "Time: "),
            ("SELECT 1 / 0;", "graphite=!> "),
            ("ROLLBACK;", "graphite=> "),
            (r"\d roads", "integer"),
            ("", "Time: "),
            ("SELECT 40 + 2; SELECT pg_sleep(600);", "(1 row)"),
        ]:
            shell.sendline(typed)
            shell.expect_exact(shown)
        # A signal that comes between the two statements is not meant for the second.
        for _ in range(100):
            shell.sendintr()
            if shell.expect_exact(["57014", pexpect.TIMEOUT], timeout=0.3) == 0:
                break
        else:
            pytest.fail("Ctrl-C did not stop the statement")
        shell.expect_exact("graphite=> ")
        shell.sendeof()
        shell.expect(pexpect.EOF)
    assert shell.exitstatus == 1
    with pexpect.spawn(str(binary), ["sql"], timeout=PATIENCE, **options) as shell:
        shell.expect_exact("graphite=> ")
        shell.send("\x1b[A")
        shell.expect_exact("pg_sleep(600)")


def test_import_draws_progress_on_a_terminal(binary, server, tmp_path):
    path = tmp_path / "edges.csv"
    path.write_text("1,2\n2,3\n")
    arguments = ["import", str(path), "--table", "t", "--url", server.url]
    environment = {**os.environ, "TERM": "xterm"}
    with pexpect.spawn(str(binary), arguments, timeout=PATIENCE, env=environment) as terminal:
        terminal.expect(r"Loading.*%")
        terminal.expect_exact("Imported 2 rows")


def test_psql_restores_a_dump_over_tls(binary, server, secure_server, tmp_path):
    psql = [program("psql"), "-Xq"]
    run(*psql, "-v", "ON_ERROR_STOP=1", "-f", HERE.parent / "data/odd-objects.sql", server.url)
    path = tmp_path / "dump.sql"
    path.write_text(run(binary, "dump", "--url", server.url))
    run(*psql, "-f", path, secure_server.url)
    assert run(binary, "dump", "--url", secure_server.url) == path.read_text()
    assert attempt(*psql, "-f", path, secure_server.url).returncode == 3


def test_a_certificate_is_checked_only_when_the_url_asks(binary, certificate):
    with servers.graphite(binary, "secret", certificate) as server:
        url = f"postgresql://graphite:secret@127.0.0.1:{server.port}/graphite"
        assert "COMMIT" in run(binary, "dump", "--url", url)
        assert attempt(binary, "dump", "--url", f"{url}?sslmode=verify-full").returncode == 1


@pytest.mark.parametrize(
    "password", ["pw\u1d43", "e\u0341", "\u05d0\u2122\u05d0", "caf\u00e9\u2168"]
)
def test_libpq_and_the_commands_log_in_however_they_prepare_a_password(binary, password):
    with servers.graphite(binary, password) as server:
        url = f"postgresql://graphite:{quote(password)}@127.0.0.1:{server.port}/graphite"
        assert run(program("psql"), "-XAtc", "SELECT 1", url).strip() == "1"
        assert "COMMIT" in run(binary, "dump", "--url", url)
