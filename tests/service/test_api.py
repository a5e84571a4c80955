import io
import math
import re

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from openapi_spec_validator import OpenAPIV31SpecValidator
from sqlalchemy import select

import relia
from relia_service.storage.models import Base, Token

PUMPS = {"diagram": "series(A, parallel(B, C))", "components": {"A": 0.9, "B": "0,8", "C": "50%"}}


def api_routes(app):
    return [
        (method, rule.rule)
        for rule in app.url_map.iter_rules()
        for method in rule.methods - {"HEAD", "OPTIONS"}
        if rule.rule.startswith("/api/")
    ]


def test_migrations_make_the_tables_that_the_models_describe(site):
    with site.database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []


def test_the_openapi_document_is_valid_and_has_every_route(app):
    document = app.test_client().get("/openapi.json").json
    OpenAPIV31SpecValidator(document).validate()
    documented = {(method.upper(), path) for path, item in document["paths"].items() for method in item}
    assert documented >= {(method, re.sub("<(?:int:)?(.*?)>", r"{\1}", rule)) for method, rule in api_routes(app)}


@pytest.mark.parametrize("path", ["/", "/docs/", "/healthz"])
def test_open_pages_load_nothing_from_another_host(app, path):
    client = app.test_client()
    page = client.get(path)
    assert page.status_code == 200
    for address in re.findall('(?:src|href)="(?!data:|#)(.*?)"', page.text):
        assert re.match("/(?!/)", address)
        assert client.get(address).status_code == 200


def test_every_listed_operation_answers_as_the_library_does(user):
    lab = user("lab")
    for plugin in lab("GET plugins")["plugins"]:
        for operation in plugin["operations"]:
            reply = lab.request(f"POST {operation['url']}", operation["example"])
            if reply.status != 202:
                assert reply.json == relia.calculate(plugin["name"], operation["name"], operation["example"])


def test_heavy_work_becomes_a_job_that_only_its_owner_sees(user):
    owner, names = user("lab"), [f"B{n}" for n in range(1000)]
    reply = owner.request("POST rbd/reliability", {"diagram": {"series": names}, "components": dict.fromkeys(names, 1)})
    job = reply.headers["Location"]
    assert (reply.status, owner(f"GET {job}")["status"]) == (202, "queued")
    for stranger in (user("lab"), user("admin")):
        stranger(f"GET {job}", expect=404)
        stranger(f"DELETE {job}", expect=404)
    assert owner(f"DELETE {job}")["status"] == "cancelled"


@pytest.mark.parametrize(
    ("route", "body", "status", "detail"),
    [
        ("POST rbd/reliability", b"{oops", 422, "line 1, column 2"),
        ("POST rbd/reliability", [], 422, "an object with the fields diagram"),
        ("POST rbd/reliabilty", {}, 404, "Did you mean 'reliability'"),
        ("POST exercises/unknown/grade", {}, 404, "Did you mean 'unknown-component'"),
        ("GET rbd/reliability", None, 405, "not allowed"),
        ("GET courses/%00", None, 400, "NUL"),
        ("POST courses", {"name": " ", "time_zone": "UTC"}, 422, "name: The text is empty"),
        ("POST courses", {"name": "x" * 2**20}, 413, "up to 1 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_errors_are_problem_documents(instructor, route, body, status, detail):
    reply = instructor.request(route, body)
    assert (reply.status, reply.json["status"]) == (status, status)
    assert reply.headers["Content-Type"] == "application/problem+json"
    assert detail in reply.json["detail"]


def test_tokens_are_stored_hashed_and_can_be_revoked(site, instructor):
    with site.database.reading() as session:
        assert instructor.token[6:] not in str(session.execute(select(Token.__table__)).all())
    instructor("POST rbd/reliability", PUMPS)
    instructor("DELETE tokens/current")
    assert "revoked" in instructor("POST rbd/reliability", PUMPS, expect=401)["detail"]


def test_an_uploaded_part_without_a_name_is_refused(user):
    body = b"--x\r\nContent-Disposition: form-data\r\n\r\n1\r\n--x--\r\n"
    refusal = user("lab")("POST fta/probability", body, expect=422, Content_Type="multipart/form-data; boundary=x")
    assert "no such field" in refusal["detail"]


def test_a_model_is_uploaded_as_a_file(app, user):
    model = relia.calculate("fta", "export", {"tree": {"gates": {"T": "A"}, "events": {"A": {"failure_rate": 0.1}}}})
    reply = app.test_client().post(
        "/api/v1/fta/probability",
        data={"file": (io.BytesIO(model["open_psa"].encode("utf-16")), "model.xml"), "time": "20"},
        headers={"Authorization": f"Bearer {user('lab').token}"},
    )
    assert reply.json["complement"] == pytest.approx(math.exp(-2))
