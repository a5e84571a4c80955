import os
import secrets
from datetime import datetime

import psycopg
import pytest

from oracles import unavailable
from relia_service import accounts
from relia_service.api import studying
from relia_service.app import create_app
from relia_service.settings import Settings
from relia_service.site import Site
from servers import Caller, Reply

POSTGRES = os.environ.get("TEST_POSTGRES_URL", "postgresql://postgres@127.0.0.1:5432/postgres")


@pytest.fixture(scope="session")
def postgres_url():
    """A database of this run's own."""
    name = f"relia_test_{secrets.token_hex(6)}"
    try:
        connection = psycopg.connect(POSTGRES, autocommit=True, connect_timeout=3)
    except psycopg.OperationalError:
        unavailable("No PostgreSQL answers at TEST_POSTGRES_URL")
    with connection:
        connection.execute(f"CREATE DATABASE {name} ENCODING 'UTF8' TEMPLATE template0")
        yield f"{POSTGRES.rpartition('/')[0]}/{name}"
        connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def site(request, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(
            "RELIA_DATABASE_URL", request.getfixturevalue("postgres_url") if request.param == "postgresql" else ""
        )
        patch.setenv("RELIA_BROKER_URL", "")
        site = Site(Settings.from_environment(tmp_path_factory.mktemp("site")))
    site.prepare()
    yield site
    site.database.engine.dispose()


@pytest.fixture(scope="session")
def app(site):
    return create_app(site)


@pytest.fixture
def user(site, app):
    def send(method, path, body, headers):
        response = app.test_client().open(path, method=method, data=body, headers=headers)
        return Reply(response.status_code, response.headers, response.text)

    def new_user(role):
        with site.database.writing() as session:
            return Caller(send, accounts.issue_token(session, accounts.create_user(session, role, role)))

    return new_user


@pytest.fixture
def instructor(user):
    return user("instructor")


@pytest.fixture
def set_clock(monkeypatch):
    return lambda time: monkeypatch.setattr(studying, "now", lambda: datetime.fromisoformat(time))
