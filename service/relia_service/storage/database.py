"""Connections and transactions, on SQLite or PostgreSQL."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError
from sqlalchemy.orm import Session, sessionmaker

from relia_service.errors import StartError

MIGRATIONS = Path(__file__).with_name("migrations")
_MIGRATION_LOCK = 0x72656C6961


class Database:
    def __init__(self, address: str) -> None:
        try:
            url = make_url(address)
        except ArgumentError:
            url = None
        if url is None or url.get_backend_name() not in ("sqlite", "postgresql", "postgres"):
            raise StartError("RELIA_DATABASE_URL must look like postgresql://user@host/name or sqlite:///file.")
        # Parameters stay out of error messages, since they hold students' answers.
        if url.get_backend_name() == "sqlite":
            self.engine = create_engine(url, connect_args={"timeout": 30}, hide_parameters=True)
            event.listen(self.engine, "connect", _set_up_sqlite)
            event.listen(self.engine, "begin", _begin_on_sqlite)
        else:
            url = url.set(drivername="postgresql+psycopg")
            self.engine = create_engine(url, pool_pre_ping=True, hide_parameters=True)
        self._writer = self.engine.execution_options(writes=True)
        self._reading = sessionmaker(self.engine, expire_on_commit=False)
        self._writing = sessionmaker(self._writer, expire_on_commit=False)

    def reading(self) -> Session:
        return self._reading()

    def writing(self) -> AbstractContextManager[Session]:
        """A transaction that is on disk when the block ends."""
        return self._writing.begin()

    def migrate(self) -> None:
        from alembic import command
        from alembic.config import Config
        from alembic.util import CommandError

        config = Config()
        config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
        try:
            with self._writer.begin() as connection:
                if connection.dialect.name == "postgresql":
                    connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
                config.attributes["connection"] = connection
                command.upgrade(config, "head")
        except CommandError as error:
            raise StartError(f"The database is from a newer release of relia; upgrade relia. ({error})") from None
        except DBAPIError as error:
            raise StartError(f"The database cannot be opened: {error.orig}") from None


def _set_up_sqlite(connection: Any, _: object) -> None:
    connection.isolation_level = None  # transactions begin below, not in the driver
    # FULL, since a submission that was acknowledged must survive a power cut.
    for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
        connection.execute(f"PRAGMA {pragma}")


def _begin_on_sqlite(connection: Connection) -> None:
    # A reader that later wants to write fails at once if another has written; a declared writer waits.
    connection.exec_driver_sql("BEGIN IMMEDIATE" if connection.get_execution_options().get("writes") else "BEGIN")
