"""Real clients against the real binary. Each test gets a new, empty server.

`.ci/run clients` installs the clients and runs these tests; further arguments go to pytest.
With `--on-postgresql` they run on PostgreSQL instead, which checks the tests themselves.
"""

import os
from pathlib import Path

import psycopg
import pytest

import servers

HERE = Path(__file__).parent
PASSWORD = "pässword: @/%"
JDBC_JAR = "/usr/share/java/postgresql.jar"


def pytest_addoption(parser):
    binary = HERE.parents[1] / "target/debug/graphite"
    parser.addoption("--graphite", type=Path, default=binary, help="the binary to test")
    parser.addoption("--on-postgresql", action="store_true", help="test PostgreSQL instead")


def pytest_configure():
    # Variables such as PGHOSTADDR would win over a test's URL.
    for name in [name for name in os.environ if name.startswith(("PG", "PSQL"))]:
        del os.environ[name]
    os.environ.update(LC_ALL="C.UTF-8", TZ="UTC")


def pytest_collection_modifyitems(config, items):
    if config.getoption("on_postgresql"):
        items[:] = [item for item in items if not item.get_closest_marker("graphite_only")]


@pytest.fixture(scope="session")
def binary(pytestconfig):
    return pytestconfig.getoption("graphite").resolve()


@pytest.fixture(scope="session")
def cluster():
    with servers.postgresql() as endpoint:
        yield endpoint


@pytest.fixture
def reference(cluster):
    """An empty database on a real PostgreSQL."""
    with psycopg.connect(cluster.url, autocommit=True) as connection:
        connection.execute("DROP DATABASE IF EXISTS graphite WITH (FORCE)")
        connection.execute("CREATE DATABASE graphite")
    return cluster.changed(database="graphite")


@pytest.fixture
def server(request, binary):
    if request.config.getoption("on_postgresql"):
        yield request.getfixturevalue("reference")
    else:
        with servers.graphite(binary) as endpoint:
            yield endpoint


@pytest.fixture(scope="session")
def certificate(tmp_path_factory):
    path = tmp_path_factory.mktemp("tls") / "server.crt"
    options = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=localhost"
        " -addext subjectAltName=DNS:localhost,IP:127.0.0.1"
    )
    servers.run("openssl", *options.split(), "-out", path, "-keyout", path.with_suffix(".key"))
    return path


@pytest.fixture
def secure_server(binary, certificate):
    """A server that requires a password and TLS."""
    with servers.graphite(binary, PASSWORD, certificate) as endpoint:
        yield endpoint


@pytest.fixture(params=["server", pytest.param("secure_server", marks=pytest.mark.graphite_only)])
def either_server(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def both_with_shop(server, reference):
    """Graphite and PostgreSQL, each with the schema in `shop.sql`."""
    for endpoint in {server, reference}:
        with psycopg.connect(endpoint.url) as connection:
            connection.execute((HERE / "shop.sql").read_text())
    return server, reference


@pytest.fixture(scope="session")
def class_path(tmp_path_factory):
    """The JDBC driver, and this folder's Java programs."""
    classes = tmp_path_factory.mktemp("classes")
    sources = HERE.glob("*.java")
    servers.run("javac", "-encoding", "UTF-8", "-cp", JDBC_JAR, "-d", classes, *sources)
    return f"{JDBC_JAR}:{classes}"
