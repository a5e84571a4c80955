"""A plugin whose jobs misbehave on request."""

import os
import signal
import time
from pathlib import Path

from marshmallow import Schema, fields

from relia import progress
from relia.plugin import Operation, Plugin


class Request(Schema):
    until = fields.String(load_default="")
    megabytes = fields.Integer(load_default=0)
    ending = fields.String(load_default="")


class Response(Schema):
    size = fields.Integer()


def work(until, megabytes, ending):
    ballast = b"x" * (megabytes << 20)
    if until:
        Path(f"{until}.pid").write_text(str(os.getpid()))
    while until and not Path(until).exists():
        progress.report(0.5)
        time.sleep(0.02)
    if ending == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if ending == "bug":
        raise RuntimeError("a secret")
    return {"size": len(ballast)}


plugin = Plugin(
    summary="Stress",
    operations=[Operation(name="work", summary="Work", request=Request, response=Response, function=work, example={})],
)
