"""The yardstick for load.py: a Flask route that commits one row, as durably as relia does."""

import os

from flask import Flask, request
from sqlalchemy import JSON, create_engine, event
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column


class Base(DeclarativeBase):
    pass


class Row(Base):
    __tablename__ = "bare"

    id: Mapped[int] = mapped_column(primary_key=True)
    body = mapped_column(JSON)


def create_app() -> Flask:
    app, engine = Flask(__name__), create_engine(os.environ["BARE_DATABASE_URL"], pool_size=8)
    if engine.dialect.name == "sqlite":
        pragmas = "PRAGMA busy_timeout = 30000; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL"
        event.listen(engine, "connect", lambda connection, _: connection.executescript(pragmas))
    Base.metadata.create_all(engine)
    engine.dispose()

    @app.post("/<path:_path>")
    def store(_path: str) -> tuple[dict[str, bool], int]:
        with Session(engine) as session, session.begin():
            session.add(Row(body=request.get_json(force=True)))
        return {"stored": True}, 201

    return app
