"""Copies all rows between two databases of one format version. It asks them what their tables are."""

from sqlalchemy import JSON, Connection, MetaData, Table, func, inspect, select

_VERSION_TABLE = "alembic_version"
# Small, as a row can hold a megabyte of samples.
_ROWS_AT_A_TIME = 64


def table_names(connection: Connection) -> list[str]:
    return [name for name in inspect(connection).get_table_names() if name != _VERSION_TABLE]


def count_rows(connection: Connection) -> dict[str, int]:
    return {
        table.name: connection.execute(select(func.count()).select_from(table)).scalar_one()
        for table in _reflect(connection, table_names(connection)).values()
    }


def replace_rows(source: Connection, target: Connection, names: list[str]) -> None:
    """Within the transactions of both, so that the copy is of one moment and is whole or absent."""
    for connection in (source, target):
        if connection.dialect.name == "postgresql":
            # SQLite's times are in UTC and do not say so.
            connection.exec_driver_sql("SET LOCAL TIME ZONE 'UTC'")
    originals, copies = _reflect(source, names), _reflect(target, names)
    for table in reversed(copies.values()):
        target.execute(table.delete())
    for name, table in copies.items():
        query = select(originals[name]).execution_options(yield_per=_ROWS_AT_A_TIME)
        for rows in source.execute(query).mappings().partitions():
            target.execute(table.insert(), [dict(row) for row in rows])
        _move_counter_past_rows(target, table)


def _reflect(connection: Connection, names: list[str]) -> dict[str, Table]:
    """Each table comes after those that it refers to."""
    metadata = MetaData()
    metadata.reflect(connection, only=names)
    for table in metadata.tables.values():
        for column in table.columns:
            if isinstance(column.type, JSON):
                # Otherwise SQL's NULL would be written as JSON's null.
                column.type = JSON(none_as_null=bool(column.nullable))
    return {table.name: table for table in metadata.sorted_tables}


def _move_counter_past_rows(connection: Connection, table: Table) -> None:
    if connection.dialect.name == "postgresql" and (key := table.autoincrement_column) is not None:
        counter = func.pg_get_serial_sequence(table.name, key.name)
        connection.execute(select(func.setval(counter, func.max(key))))
