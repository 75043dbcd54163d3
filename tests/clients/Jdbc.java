import java.math.BigDecimal;
import java.sql.*;
import java.time.*;
import java.util.*;

/** Scenarios for the JDBC driver: java Jdbc SCENARIO URL. */
public class Jdbc {
  static final String TABLE =
      "CREATE TABLE links (src bigint, dst bigint, kind text, PRIMARY KEY (src, dst))";
  static final String INSERT = "INSERT INTO links VALUES (?, ?, ?)";
  /** After five runs the driver names a statement, and asks for binary results. */
  static final int PAST_THRESHOLD = 8;

  interface Action {
    void run() throws SQLException;
  }

  public static void main(String[] arguments) throws SQLException {
    try (Connection connection = DriverManager.getConnection(arguments[1]);
        Connection other = DriverManager.getConnection(arguments[1])) {
      switch (arguments[0]) {
        case "transactions" -> transactions(connection, other);
        case "types" -> types(connection);
        case "statements" -> statements(connection);
        case "traversal" -> traversal(connection);
        case "metadata" -> printMetadata(connection);
        default -> throw new IllegalArgumentException(arguments[0]);
      }
    }
  }

  static void transactions(Connection connection, Connection other) throws SQLException {
    execute(connection, TABLE);
    connection.setAutoCommit(false);
    check(1000, Arrays.stream(insertChain(connection, 0, 1000)).sum());
    check("[[0]]", count(other));
    connection.commit();
    check("[[1000]]", count(other));

    Savepoint savepoint = connection.setSavepoint();
    fails("23505", () -> insertChain(connection, -5, 5));
    fails("25P02", () -> count(connection));
    connection.rollback(savepoint);
    check(1000, connection.createStatement().executeUpdate("DELETE FROM links"));
    connection.rollback();
    check("[[1000]]", count(connection));
    check("[[1000]]", count(other));
  }

  static void types(Connection connection) throws SQLException {
    execute(connection, """
        CREATE TABLE t (a boolean, b smallint, c integer, d bigint, e real, f float8,
          g numeric(9, 3), h text, i uuid, j date, k time, l timestamp, m timestamptz,
          n bytea, o bigint[], p text[], q jsonb, r integer)""");
    LocalDateTime moment = LocalDateTime.of(2024, 2, 29, 1, 2, 3, 4000);
    Object[] values = {
      true, (short) -1, 2, Long.MIN_VALUE, 1.5f, 0.1, new BigDecimal("-30000.120"), "é'\\😀",
      new UUID(1, 2), moment.toLocalDate(), moment.toLocalTime(), moment,
      moment.atOffset(ZoneOffset.UTC),
    };
    var insert = connection.prepareStatement("INSERT INTO t VALUES (" + "?, ".repeat(17) + "?) RETURNING *");
    for (int run = 0; run < PAST_THRESHOLD; run++) {
      for (int n = 0; n < values.length; n++) insert.setObject(n + 1, values[n]);
      insert.setBytes(14, new byte[] {0, -1});
      insert.setObject(15, new long[] {1, 2});
      insert.setArray(16, connection.createArrayOf("text", new String[] {"x,y", null}));
      insert.setObject(17, "{\"a\":1}", Types.OTHER);
      insert.setNull(18, Types.INTEGER);
      ResultSet row = insert.executeQuery();
      row.next();
      for (int n = 0; n < values.length; n++) {
        check(values[n], row.getObject(n + 1, values[n].getClass()));
      }
      check(new byte[] {0, -1}, row.getBytes(14));
      check(new Long[] {1L, 2L}, row.getArray(15).getArray());
      check(new String[] {"x,y", null}, row.getArray(16).getArray());
      check("{\"a\": 1}", row.getObject(17).toString());
      check(null, row.getObject(18));
    }
  }

  static void statements(Connection connection) throws SQLException {
    execute(connection, "CREATE TABLE t (id serial PRIMARY KEY, name varchar(9) NOT NULL)");
    var insert = connection.prepareStatement("INSERT INTO t (name) VALUES (?)", new String[] {"id"});
    check("varchar", insert.getParameterMetaData().getParameterTypeName(1));
    for (String name : List.of("a", "b")) {
      insert.setString(1, name);
      insert.addBatch();
    }
    insert.executeBatch();
    check("[[1], [2]]", rows(insert.getGeneratedKeys()).toString());

    var select = connection.prepareStatement("SELECT * FROM t WHERE id = 1");
    ResultSetMetaData columns = select.getMetaData();
    check(true, columns.isAutoIncrement(1));
    check("t", columns.getTableName(2));
    check(9, columns.getPrecision(2));
    check(ResultSetMetaData.columnNoNulls, columns.isNullable(2));
    for (int run = 0; run < PAST_THRESHOLD; run++) select.executeQuery();
    execute(connection, "ALTER TABLE t ADD n integer DEFAULT 7");
    check("[[1, a, 7]]", rows(select.executeQuery()).toString());

    Statement slow = connection.createStatement();
    slow.setQueryTimeout(1);
    fails("57014", () -> slow.execute("SELECT pg_sleep(60)"));
    check(true, connection.isValid(60));

    connection.setTransactionIsolation(Connection.TRANSACTION_REPEATABLE_READ);
    check(Connection.TRANSACTION_REPEATABLE_READ, connection.getTransactionIsolation());
    connection.setAutoCommit(false);
    connection.setReadOnly(true);
    Statement streaming = connection.createStatement();
    streaming.setFetchSize(100);
    check(250, rows(streaming.executeQuery("SELECT generate_series(1, 250)")).size());
    fails("25006", () -> execute(connection, "DELETE FROM t"));
  }

  static void traversal(Connection connection) throws SQLException {
    execute(connection, TABLE);
    execute(connection,
        "CREATE PROPERTY GRAPH web EDGE TABLES (links SOURCE KEY (src) DESTINATION KEY (dst))");
    insertChain(connection, 0, 20);
    var walk = connection.prepareStatement("""
        SELECT vertex, depth
        FROM TRAVERSE(web, start => ?, edge_filter => kind = ?, max_depth => ?) ORDER BY 1""");
    walk.setString(2, "next");
    for (int start = 0; start < PAST_THRESHOLD; start++) {
      walk.setLong(1, start);
      walk.setInt(3, -1);
      fails("22023", walk::executeQuery);
      walk.setInt(3, 2);
      String expected = "[[%d, 1], [%d, 2]]".formatted(start + 1, start + 2);
      check(expected, rows(walk.executeQuery()).toString());
    }
    walk.setObject(1, new long[] {3, 19});
    check("[[4, 1], [5, 2], [20, 1]]", rows(walk.executeQuery()).toString());
  }

  /** Prints what the driver finds of `shop.sql`, to be compared between servers. */
  static void printMetadata(Connection connection) throws SQLException {
    DatabaseMetaData data = connection.getMetaData();
    System.out.println(List.of(data.getDatabaseProductName(), data.getDatabaseMajorVersion(),
        data.getUserName(), data.getMaxTableNameLength(), data.getDefaultTransactionIsolation(),
        connection.getSchema(), connection.getCatalog()));
    check(true, rows(data.getCatalogs()).contains(List.of("graphite")));
    check(true, rows(data.getTypeInfo()).stream().anyMatch(type -> type.get(0).equals("jsonb")));
    check(false, data.getSQLKeywords().isEmpty());
    for (String schema : List.of("public", "archive")) {
      print("schema", data.getSchemas(null, schema));
      print("table", data.getTables(null, schema, "%", null));
      print("column", data.getColumns(null, schema, "%", "%"));
      print("function", data.getFunctions(null, schema, "%"));
      print("procedure", data.getProcedures(null, schema, "%"));
      // Not compared: PostgreSQL has a row type for each table, and Graphite has none.
      data.getUDTs(null, schema, "%", null);
    }
    for (String table : List.of("customers", "orders", "Order Lines")) {
      print("key", data.getPrimaryKeys(null, null, table));
      print("identifier", data.getBestRowIdentifier(null, null, table, 0, false));
      print("imported", data.getImportedKeys(null, null, table));
      print("exported", data.getExportedKeys(null, null, table));
      print("privilege", data.getTablePrivileges(null, null, table));
      // The two columns left out are sizes, which depend on the storage.
      for (List<String> index : rows(data.getIndexInfo(null, null, table, false, true))) {
        System.out.println("index " + index.subList(0, 10));
      }
    }
  }

  static int[] insertChain(Connection connection, long from, long to) throws SQLException {
    PreparedStatement insert = connection.prepareStatement(INSERT);
    for (long src = from; src < to; src++) {
      insert.setLong(1, src);
      insert.setLong(2, src + 1);
      insert.setString(3, "next");
      insert.addBatch();
    }
    return insert.executeBatch();
  }

  static void execute(Connection connection, String sql) throws SQLException {
    connection.createStatement().execute(sql);
  }

  static String count(Connection connection) throws SQLException {
    return rows(connection.createStatement().executeQuery("SELECT count(*) FROM links")).toString();
  }

  static List<List<String>> rows(ResultSet results) throws SQLException {
    List<List<String>> rows = new ArrayList<>();
    while (results.next()) {
      List<String> row = new ArrayList<>();
      for (int n = 1; n <= results.getMetaData().getColumnCount(); n++) row.add(results.getString(n));
      rows.add(row);
    }
    return rows;
  }

  static void print(String label, ResultSet results) throws SQLException {
    for (List<String> row : rows(results)) System.out.println(label + " " + row);
  }

  static void check(Object expected, Object found) {
    if (!Objects.deepEquals(expected, found)) {
      throw new AssertionError("expected, found: " + Arrays.deepToString(new Object[] {expected, found}));
    }
  }

  static void fails(String state, Action action) throws SQLException {
    try {
      action.run();
    } catch (SQLException error) {
      if (state.equals(error.getSQLState())) return;
      throw error;
    }
    throw new AssertionError("expected the error " + state);
  }
}
