"""Runs one embedded peer for the benchmark: `peer.py ENGINE FOLDER`.

Each line of input is a JSON request, and each line of output its reply. Queries are timed here, so
that no peer pays for the pipe.
"""

import json
import math
import os
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

# A query that is ready to run. It gives the number in its one row, or None if it was stopped.
# A peer that gives a whole result gives a function instead, which sums it up off the clock.
Run = Callable[[], float | Callable[[], float] | None]

Rows = list[tuple[Any, ...]]

# Ends a query to igraph that is to run with nothing remembered about the graph.
CHANGED = " after a change"


class Engine(Protocol):
    def execute(self, statement: str) -> None: ...

    def ready(self, query: str, keys: list[int], limit: float) -> Run: ...

    def finish(self) -> None: ...


class DuckDb:
    def __init__(self, _folder: Path) -> None:
        import duckdb

        self.connection = duckdb.connect()
        self.connection.execute("SET enable_progress_bar = false")
        self.stopped = duckdb.InterruptException
        self.names: dict[str, str] = {}
        self.timer: threading.Timer | None = None

    def execute(self, statement: str) -> None:
        self.connection.execute(statement)

    def ready_rows(self, query: str, keys: list[int], limit: float) -> Callable[[], Rows | None]:
        if query not in self.names:
            self.names[query] = f"q{len(self.names)}"
            self.execute(f"PREPARE {self.names[query]} AS {query}")
        arguments = f"({', '.join(map(str, keys))})" if keys else ""
        call = f"EXECUTE {self.names[query]}{arguments}"
        self.timer = threading.Timer(limit, self.connection.interrupt)
        self.timer.start()

        def run() -> Rows | None:
            try:
                return self.connection.execute(call).fetchall()
            except self.stopped:
                return None

        return run

    def ready(self, query: str, keys: list[int], limit: float) -> Run:
        fetch = self.ready_rows(query, keys, limit)
        return lambda: float(rows[0][0]) if (rows := fetch()) else None

    def finish(self) -> None:
        if self.timer:
            self.timer.cancel()
            self.timer.join()


class Ladybug:
    def __init__(self, folder: Path) -> None:
        import ladybug

        self.database = ladybug.Database(folder / "ladybug")
        self.connection = ladybug.Connection(self.database)

    def execute(self, statement: str) -> None:
        self.connection.execute(statement)

    def ready(self, query: str, keys: list[int], limit: float) -> Run:
        # The connection keeps a prepared statement for each text.
        parameters = {f"key{number}": key for number, key in enumerate(keys, 1)}
        self.connection.set_query_timeout(int(limit * 1000) + 1)

        def run() -> float | None:
            try:
                result = self.connection.execute(query, parameters)
            except RuntimeError as error:
                if "Interrupted" in str(error):
                    return None
                raise
            assert not isinstance(result, list)
            (number,) = result.get_next()
            return float(number)

        return run

    def finish(self) -> None:
        self.connection.set_query_timeout(0)


class Igraph:
    """Its one statement is the path of a file of weighted edges. A query names an algorithm."""

    def __init__(self, _folder: Path) -> None:
        import igraph  # type: ignore[import-untyped]

        self.library = igraph
        self.graph = igraph.Graph()
        self.keys: list[int] = []
        self.weights: list[float] = []

    def execute(self, statement: str) -> None:
        ends: list[int] = []
        with Path(statement).open() as lines:
            for line in lines:
                source, destination, weight = line.split(",")
                ends += (int(source), int(destination))
                self.weights.append(float(weight))
        self.keys = sorted(set(ends))
        numbers = {key: number for number, key in enumerate(self.keys)}
        numbered = map(numbers.__getitem__, ends)
        edges = zip(numbered, numbered, strict=True)
        self.graph = self.library.Graph(len(self.keys), edges, directed=True)

    def ready(self, query: str, keys: list[int], limit: float) -> Run:
        starts = [self.keys.index(key) for key in keys]
        if query.endswith(CHANGED):
            self.graph.add_vertices(1)
            self.graph.delete_vertices(len(self.keys))

        def costs() -> Callable[[], float]:
            (found,) = self.graph.distances(starts, weights=self.weights, algorithm="dijkstra")
            return lambda: math.fsum(filter(math.isfinite, found))

        def pagerank() -> Callable[[], float]:
            ranks = self.graph.pagerank()
            return lambda: float(max(ranks))

        def components() -> Callable[[], float]:
            # The base class gives a bare list, which is quicker than an object of clusters.
            numbers = self.library.GraphBase.connected_components(self.graph, "weak")
            return lambda: float(self.keys[numbers.index(max(numbers))])

        runs = {"costs": costs, "pagerank": pagerank, "components": components}
        return runs[query.removesuffix(CHANGED)]

    def finish(self) -> None:
        pass


ENGINES: dict[str, Callable[[Path], Engine]] = {
    "duckdb": DuckDb,
    "igraph": Igraph,
    "ladybug": Ladybug,
}


def as_text(row: tuple[Any, ...]) -> list[str | None]:
    return [None if value is None else str(value) for value in row]


def main() -> None:
    name, folder = sys.argv[1:]
    # A peer may draw a progress bar on standard output, so the replies get that to themselves.
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    engine = ENGINES[name](Path(folder))
    for line in sys.stdin:
        request = json.loads(line)
        reply: dict[str, object] = {}
        if "statement" in request:
            engine.execute(request["statement"])
        elif request["wanted"] == "rows":
            assert isinstance(engine, DuckDb)
            fetch = engine.ready_rows(request["query"], request["keys"], request["limit"])
            started = time.perf_counter()
            rows = fetch()
            seconds = time.perf_counter() - started
            reply = {"rows": rows and list(map(as_text, rows)), "seconds": seconds}
            engine.finish()
        else:
            run = engine.ready(request["query"], request["keys"], request["limit"])
            started = time.perf_counter()
            number = run()
            seconds = time.perf_counter() - started
            reply = {"number": number() if callable(number) else number, "seconds": seconds}
            engine.finish()
        print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    main()
