"""Files that other tools write and read."""

import networkx
import pyarrow
import pyarrow.parquet
import pytest

from servers import attempt, run

pytestmark = pytest.mark.graphite_only


def edges_of(graph):
    def ends(source, target):
        return (source, target) if graph.is_directed() else sorted((source, target))

    return sorted((*ends(u, v), sorted(data.items())) for u, v, data in graph.edges(data=True))


@pytest.mark.parametrize("kind", [networkx.DiGraph, networkx.Graph, networkx.MultiDiGraph])
def test_graphml_round_trips_through_networkx(binary, server, tmp_path, kind):
    graph = kind()
    graph.add_node("Zoë <1>", size=2**40, open=True, note='a "b" & c\nd')
    graph.add_node("alone", open=False)
    graph.add_edge("Zoë <1>", "007", km=0.1, line="red")
    graph.add_edge("007", "7", km=1e300)
    graph.add_edge("007", "7", km=2.0)
    networkx.write_graphml(graph, tmp_path / "in.graphml")

    client = ["--graph", "g", "--url", server.url]
    run(binary, "import", tmp_path / "in.graphml", "--table", "t", *client)
    direction = [] if graph.is_directed() else ["--undirected"]
    run(binary, "export", tmp_path / "out.graphml", *direction, *client)

    back = networkx.read_graphml(tmp_path / "out.graphml")
    for _, _, data in back.edges(data=True):
        data.pop("id", None)  # A multigraph's own numbers for its edges.
    assert type(back) is kind
    assert dict(back.nodes(data=True)) == dict(graph.nodes(data=True))
    assert edges_of(back) == edges_of(graph)


def test_parallel_edges_with_one_key_stay_apart(binary, server, tmp_path):
    client = ["--graph", "g", "--url", server.url]
    run(binary, "import", "-", "--table", "t", *client, input="src,dst,key\n1,2,a\n1,2,a\n")
    run(binary, "export", tmp_path / "g.graphml", *client)
    assert networkx.read_graphml(tmp_path / "g.graphml").number_of_edges() == 2


def test_pajek_from_networkx_keeps_its_properties(binary, server, tmp_path):
    graph = networkx.DiGraph()
    graph.add_node("Old Mill", colour="dark red")
    graph.add_edge("Old Mill", "b", weight=2.5, line="x")
    networkx.write_pajek(graph, tmp_path / "g.net")
    run(binary, "import", tmp_path / "g.net", "--table", "t", "--url", server.url)
    query = "SELECT label, colour, weight, line FROM t JOIN t_vertices ON id = source"
    rows = run(binary, "export", "-", "--query", query, "--url", server.url)
    assert rows.splitlines()[1:] == ["Old Mill,dark red,2.5,x"]


def test_a_flipped_bit_in_parquet_with_checksums_is_an_error(binary, server, tmp_path):
    path, number = tmp_path / "t.parquet", 0x0102030405060708
    plain = {"compression": "none", "use_dictionary": False, "write_statistics": False}
    table = pyarrow.table({"n": [number]})
    pyarrow.parquet.write_table(table, path, write_page_checksum=True, **plain)
    command = [binary, "import", path, "--table", "t", "--url", server.url]
    assert "Imported 1 row" in run(*command)
    stored, flipped = (value.to_bytes(8, "little") for value in (number, number ^ 1))
    path.write_bytes(path.read_bytes().replace(stored, flipped))
    assert "checksum" in attempt(*command).stderr
