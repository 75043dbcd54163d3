"""Runs the scenarios of `node_postgres.js` and `Jdbc.java`."""

from pathlib import Path

import pytest

from servers import run

SCENARIOS = ["transactions", "types", pytest.param("traversal", marks=pytest.mark.graphite_only)]


def jdbc(class_path, scenario, server):
    return run(
        "java", "-XX:TieredStopAtLevel=1", "-cp", class_path, "Jdbc", scenario, server.jdbc_url
    )


@pytest.mark.parametrize("scenario", [*SCENARIOS, "cursor"])
def test_node(either_server, scenario):
    run("node", Path(__file__).with_name("node_postgres.js"), scenario, either_server.url)


@pytest.mark.parametrize("scenario", [*SCENARIOS, "statements"])
def test_jdbc(either_server, class_path, scenario):
    jdbc(class_path, scenario, either_server)


def test_jdbc_metadata_is_that_of_postgresql(both_with_shop, class_path):
    ours, theirs = (jdbc(class_path, "metadata", server).splitlines() for server in both_with_shop)
    assert ours == theirs
    assert sum(line.startswith("imported") for line in ours) == 2
