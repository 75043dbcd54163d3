"""Runs each example in `docs/drivers.md`, but the Rust one: `tests/server/clients.rs` does."""

import re
import sys
from pathlib import Path

import psycopg
import pytest

from servers import run

MANUAL = (Path(__file__).parents[2] / "docs/drivers.md").read_text()
SETUP = re.search(r"```sql\n(.*?)```", MANUAL, re.DOTALL)[1]
EXAMPLES = re.findall(r"^## ([^\n]+)\n\n```(sh|python|js|java)\n(.*?)```", MANUAL, re.DOTALL | re.M)


def test_no_example_is_missed():
    assert len(EXAMPLES) == len(re.findall(r"^```(?:sh|python|js|java)$", MANUAL, re.M)) >= 8


@pytest.mark.graphite_only
@pytest.mark.parametrize(("driver", "language", "code"), EXAMPLES, ids=[e[0] for e in EXAMPLES])
def test_the_example_prints_two_vertices(server, class_path, tmp_path, driver, language, code):
    with psycopg.connect(server.url) as connection:
        connection.execute(SETUP)
    assert "127.0.0.1:5433" in code
    source = tmp_path / f"Example.{language}"
    source.write_text(code.replace("127.0.0.1:5433", f"127.0.0.1:{server.port}"))
    command = {
        "sh": ["sh", "-e"],
        "python": [sys.executable],
        "js": ["node"],
        "java": ["java", "-cp", class_path],
    }[language]
    assert re.findall(r"\d+", run(*command, source)) == ["2", "3"], driver
