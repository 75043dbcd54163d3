"""Starts and stops the servers that the tests talk to, each on a free loopback port."""

import contextlib
import dataclasses
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path
from urllib.parse import quote, urlencode

# Turns a hang into a failure. It is far longer than anything should take on a busy machine.
PATIENCE = 120
# PostgreSQL and pgbouncer refuse to run as root, so root runs them as this user.
NOBODY = 65534
UNPRIVILEGED = {"user": NOBODY, "group": NOBODY} if os.geteuid() == 0 else {}


@dataclasses.dataclass(frozen=True)
class Endpoint:
    port: int
    database: str = "graphite"
    password: str | None = None
    certificate: Path | None = None

    @property
    def tls_options(self):
        if not self.certificate:
            return {}
        return {"sslmode": "verify-full", "sslrootcert": self.certificate}

    @property
    def url(self):
        password = f":{quote(self.password, safe='')}" if self.password else ""
        url = f"postgresql://graphite{password}@127.0.0.1:{self.port}/{self.database}"
        return f"{url}?{urlencode(self.tls_options)}" if self.certificate else url

    @property
    def jdbc_url(self):
        options = {"user": "graphite", "password": self.password or "", **self.tls_options}
        return f"jdbc:postgresql://127.0.0.1:{self.port}/{self.database}?{urlencode(options)}"

    def changed(self, **fields):
        return dataclasses.replace(self, **fields)


def program(name):
    path = os.pathsep.join(["/usr/lib/postgresql/15/bin", os.environ["PATH"], "/usr/sbin"])
    found = shutil.which(name, path=path)
    assert found, f"{name} is missing: .ci/run installs it"
    return found


def attempt(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **options)


def run(*command, **options):
    """The output of a command that must succeed."""
    done = attempt(*command, **options)
    assert done.returncode == 0, f"{command[0]} failed:\n{done.stdout}{done.stderr}"
    return done.stdout


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextlib.contextmanager
def home():
    """A temporary directory that an unprivileged server may use."""
    with tempfile.TemporaryDirectory() as name:
        if UNPRIVILEGED:
            os.chown(name, NOBODY, NOBODY)
        yield Path(name)


@contextlib.contextmanager
def running(command, folder, ready, stop=signal.SIGKILL, **options):
    """Runs a server, and gives the match once its log matches `ready`."""
    log = folder / "log"
    with log.open("w") as file:
        process = subprocess.Popen(command, cwd=folder, stdout=file, stderr=file, **options)
    try:
        deadline = time.monotonic() + PATIENCE
        while not (match := re.search(ready, log.read_text())):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.005)
        yield match
        assert process.poll() is None and "panicked" not in log.read_text(), log.read_text()
    finally:
        process.send_signal(stop)
        process.wait()


@contextlib.contextmanager
def graphite(binary, password=None, certificate=None):
    """With a certificate, whose key is beside it, the server requires TLS."""
    command = [binary, "serve", "--port", "0", "--data-dir", "data"]
    if certificate:
        key = certificate.with_suffix(".key")
        command += ["--tls-cert", certificate, "--tls-key", key, "--require-tls"]
    settings = {"GRAPHITE_PASSWORD": password} if password else {}
    ready = r"listening on postgresql://graphite@127\.0\.0\.1:(\d+)/"
    with home() as folder, running(command, folder, ready, env=settings) as match:
        yield Endpoint(int(match[1]), password=password, certificate=certificate)


@contextlib.contextmanager
def postgresql():
    """A PostgreSQL with the user `graphite`, which sorts text by code point as Graphite does."""
    with home() as folder:
        options = "-D data -U graphite -A trust -E UTF8 --no-locale --lc-ctype=C.UTF-8 --no-sync"
        run(program("initdb"), *options.split(), cwd=folder, **UNPRIVILEGED)
        port = free_port()
        options = f"-D data -h 127.0.0.1 -p {port} -F --unix_socket_directories= --timezone=UTC"
        command = [program("postgres"), *options.split()]
        with running(command, folder, "ready to accept", signal.SIGQUIT, **UNPRIVILEGED):
            yield Endpoint(port, "postgres")


@contextlib.contextmanager
def pgbouncer(server, pool_size):
    """A pool in transaction mode."""
    port = free_port()
    password = f"password='{server.password}'" if server.password else ""
    with home() as folder:
        (folder / "pool.ini").write_text(
            "[databases]\n"
            f"graphite = host=127.0.0.1 port={server.port} user=graphite {password}\n"
            "[pgbouncer]\n"
            f"listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n"
            f"pool_mode = transaction\ndefault_pool_size = {pool_size}\n"
            f"server_tls_sslmode = {'require' if server.certificate else 'disable'}\n"
        )
        (folder / "pool.ini").chmod(0o644)
        with running([program("pgbouncer"), "pool.ini"], folder, "process up", **UNPRIVILEGED):
            yield Endpoint(port)
