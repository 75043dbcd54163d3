"""SQLAlchemy's ORM and reflection, over each of its drivers, and pandas on top of it."""

import asyncio
from datetime import datetime
from decimal import Decimal

import pandas as pd
import pytest
import sqlalchemy as sa
from sqlalchemy.dialects import postgresql
from sqlalchemy.ext.asyncio import AsyncSession, create_async_engine
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column, relationship

import web


class Base(DeclarativeBase):
    pass


class Author(Base):
    __tablename__ = "authors"
    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(sa.String(40), unique=True, comment="As printed")
    joined: Mapped[datetime] = mapped_column(server_default=sa.func.now())
    books: Mapped[list["Book"]] = relationship(cascade="all, delete-orphan", lazy="selectin")


class Book(Base):
    __tablename__ = "books"
    id: Mapped[int] = mapped_column(sa.BigInteger, sa.Identity(), primary_key=True)
    author_id: Mapped[int] = mapped_column(sa.ForeignKey("authors.id"), index=True)
    price: Mapped[Decimal] = mapped_column(sa.Numeric(6, 2))
    tags: Mapped[list[str]] = mapped_column(postgresql.ARRAY(sa.Text))
    facts: Mapped[dict] = mapped_column(postgresql.JSONB)


def url_for(server, driver):
    return server.url.replace("postgresql:", f"postgresql+{driver}:")


def engine_for(server, driver):
    return sa.create_engine(url_for(server, driver))


def ada():
    books = [Book(price=Decimal(n) / 2, tags=[f"t{n}"], facts={"pages": n}) for n in (1, 2, 3)]
    return Author(name="Ada", books=books)


@pytest.fixture(params=["psycopg", "psycopg2"])
def driver(request):
    return request.param


@pytest.fixture
def engine(server, driver):
    engine = engine_for(server, driver)
    yield engine
    engine.dispose()


def test_the_orm_commits_rolls_back_and_recovers(engine):
    Base.metadata.create_all(engine)
    Base.metadata.create_all(engine)
    books = sa.select(sa.func.count()).select_from(Book)
    with Session(engine) as session, Session(engine) as other:
        author = ada()
        session.add(author)
        session.flush()
        assert [book.id for book in author.books] == [1, 2, 3]
        assert other.scalar(books) == 0
        session.commit()
        assert other.scalar(books) == 3

        author.books.pop()
        session.flush()
        session.add(Author(name="Ada"))
        with pytest.raises(sa.exc.IntegrityError):
            session.commit()
        session.rollback()
        assert len(author.books) == other.scalar(books) == 3

        chosen = Book.facts.contains({"pages": 1}) | Book.tags.contains(["t2"])
        query = sa.select(Author.name, sa.func.sum(Book.price)).join(Book).where(chosen)
        assert session.execute(query.group_by(Author.id).limit(5)).all() == [("Ada", 1.5)]
        longest = sa.select(Book).where(Book.facts["pages"].as_integer() > 2).with_for_update()
        session.scalars(longest).one().price = 9
        upsert = postgresql.insert(Author).values(name="Ada")
        upsert = upsert.on_conflict_do_update(index_elements=["name"], set_={"name": "Ada L"})
        assert session.scalar(upsert.returning(Author.id)) == author.id
        session.commit()
        assert other.scalar(sa.select(sa.func.max(Book.price))) == 9
    Base.metadata.drop_all(engine)
    assert sa.inspect(engine).get_table_names() == []


def test_the_orm_works_over_asyncpg(server):
    async def main():
        engine = create_async_engine(url_for(server, "asyncpg"))
        async with engine.begin() as connection:
            await connection.run_sync(Base.metadata.create_all)
        async with AsyncSession(engine) as session, session.begin():
            session.add(ada())
        async with AsyncSession(engine) as session:
            author = await session.scalar(sa.select(Author).where(Author.name.ilike("a%")))
            assert sorted(book.facts["pages"] for book in author.books) == [1, 2, 3]
        async with engine.connect() as connection:
            reflected = sa.MetaData()
            await connection.run_sync(reflected.reflect)
            assert sorted(reflected.tables) == ["authors", "books"]
        await engine.dispose()

    asyncio.run(main())


def reflect(server, driver):
    engine = engine_for(server, driver)
    inspector = sa.inspect(engine)
    found = {"schemas": [name for name in inspector.get_schema_names() if name != "graphite"]}
    for schema in (None, "archive"):
        for kind in ("table", "view", "sequence"):
            found[schema, kind] = sorted(getattr(inspector, f"get_{kind}_names")(schema))
        for part in ("columns", "pk_constraint", "foreign_keys", "indexes", "table_comment"):
            read = getattr(inspector, f"get_multi_{part}")
            for table, value in read(schema, kind=sa.engine.ObjectKind.ANY).items():
                found[table, part] = repr(value)
    found["unique"] = inspector.get_unique_constraints("customers")
    found["checked"] = [check["name"] for check in inspector.get_check_constraints("orders")]
    assert "total" in inspector.get_view_definition("big_orders")
    metadata = sa.MetaData()
    metadata.reflect(engine)
    found["order"] = [table.name for table in metadata.sorted_tables]
    engine.dispose()
    return found


def test_reflection_finds_what_it_finds_in_postgresql(both_with_shop, driver):
    ours, theirs = (reflect(server, driver) for server in both_with_shop)
    assert ours == theirs
    assert ours["order"] == ["customers", "orders"]


@pytest.mark.parametrize("method", [None, "multi"])
def test_a_data_frame_comes_back_unchanged(engine, method):
    frame = pd.DataFrame(
        {
            "id": [1, 2, 3],
            "Full Name": ["é", None, "it's"],
            "score": [0.1, None, 1e300],
            "ok": [True, False, True],
            "at": pd.to_datetime(["2024-02-29 01:02:03", None, "1969-07-20 00:00:00"]),
        }
    ).set_index("id")
    frame.head(1).to_sql("scores", engine, method=method)
    assert frame.to_sql("scores", engine, if_exists="replace", method=method) is not None
    for source in ("scores", "SELECT * FROM scores"):
        found = pd.read_sql(source, engine, index_col="id").sort_index()
        pd.testing.assert_frame_equal(found, frame)


def test_a_failed_append_leaves_no_rows(engine):
    links = pd.DataFrame(web.LINKS, columns=["src", "dst", "kind"])
    with engine.begin() as connection:
        connection.exec_driver_sql(web.TABLE)
    with pytest.raises((sa.exc.IntegrityError, pd.errors.DatabaseError)):
        pd.concat([links, links]).to_sql(
            "links", engine, if_exists="append", index=False, chunksize=2
        )
    assert pd.read_sql("links", engine).empty
    links.to_sql("links", engine, if_exists="append", index=False)
    assert [len(piece) for piece in pd.read_sql("links", engine, chunksize=3)] == [3, 2]


@pytest.mark.graphite_only
def test_a_traversal_of_a_data_frame_takes_parameters(engine):
    pd.DataFrame(web.LINKS, columns=["src", "dst", "kind"]).to_sql("links", engine, index=False)
    walk = sa.text(web.walk(":start", ":kind", ":depth"))
    parameters = {"start": 1, "kind": "it's", "depth": 2}
    with Session(engine) as session, session.begin():
        session.execute(sa.text(web.GRAPH))
        assert session.execute(walk, parameters).all() == web.REACHED
        called = sa.func.traverse(sa.literal_column("web"), 3).table_valued("vertex", "depth")
        assert session.scalars(sa.select(called.c.vertex)).all() == [4]
    found = pd.read_sql(walk, engine, params=parameters)
    assert list(found.itertuples(index=False, name=None)) == web.REACHED
    assert sa.inspect(engine).get_table_names() == ["links"]
