"""The small graph that the Python drivers build and walk."""

TABLE = "CREATE TABLE links (src bigint, dst bigint, kind text, PRIMARY KEY (src, dst))"
GRAPH = "CREATE PROPERTY GRAPH web EDGE TABLES (links SOURCE KEY (src) DESTINATION KEY (dst))"
LINKS = [(1, 2, "it's"), (2, 3, "it's"), (3, 4, "it's"), (1, 5, "other"), (7, 8, "it's")]
COUNT = "SELECT count(*) FROM links"
# Where the arguments (1, "it's", 2) lead.
REACHED = [(2, 1), (3, 2)]


def walk(start, kind, max_depth):
    """The traversal, with a driver's own placeholders."""
    arguments = f"start => {start}, edge_filter => kind = {kind}, max_depth => {max_depth}"
    return f"SELECT vertex, depth FROM TRAVERSE(web, {arguments}) ORDER BY vertex"
