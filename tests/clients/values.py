"""A Python value of every type, as (type, value)."""

from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from uuid import UUID

SAMPLES = [
    ("boolean", True),
    ("smallint", -32768),
    ("integer", 2147483647),
    ("bigint", -(2**63)),
    ("real", 1.5),
    ("double precision", 1e-300),
    ("numeric", Decimal("-12345678901234567890.000123")),
    ("numeric(10, 2)", Decimal("30000.00")),
    ("text", "é'\"\\\n\t😀"),
    ("varchar(5)", ""),
    ("char(3)", "ab "),
    ("bytea", b"\x00\xff\\"),
    ("uuid", UUID("a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11")),
    ("date", date(1969, 7, 20)),
    ("time", time(23, 59, 59, 999999)),
    ("timestamp", datetime(2024, 2, 29, 1, 2, 3, 4)),
    ("timestamptz", datetime(1999, 12, 31, 22, 0, 1, 500000, UTC)),
    ("interval", timedelta(days=-3, seconds=5, microseconds=7)),
    ("integer[]", [1, None, 3]),
    ("bigint[]", []),
    ("text[]", ["x,y", "", "null", None, '"\\']),
    ("numeric[]", [Decimal("1.5")]),
    ("date[]", [date(2000, 1, 1)]),
]
ROW = tuple(value for _, value in SAMPLES)
NULLS = (None,) * len(ROW)
TABLE = f"CREATE TABLE samples ({', '.join(f'c{n} {ty}' for n, (ty, _) in enumerate(SAMPLES))})"
SELECT = "SELECT * FROM samples ORDER BY c0"
