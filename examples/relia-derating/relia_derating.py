"""An example plugin: how much faster a part fails when it runs hot."""

import math

from marshmallow import Schema, fields, validate

from relia.plugin import Operation, Plugin, never_heavy

BOLTZMANN_EV_PER_KELVIN = 8.617333262e-5
ZERO_CELSIUS = 273.15


class Request(Schema):
    activation_energy = fields.Float(required=True, validate=validate.Range(0, 3), metadata={"description": "eV"})
    rated_celsius = fields.Float(required=True, validate=validate.Range(-100, 1000))
    actual_celsius = fields.Float(required=True, validate=validate.Range(-100, 1000))


class Response(Schema):
    factor = fields.Float()


def arrhenius(activation_energy: float, rated_celsius: float, actual_celsius: float) -> dict[str, float]:
    warming = 1 / (rated_celsius + ZERO_CELSIUS) - 1 / (actual_celsius + ZERO_CELSIUS)
    return {"factor": math.exp(activation_energy / BOLTZMANN_EV_PER_KELVIN * warming)}


plugin = Plugin(
    summary="Failure rates at other temperatures",
    operations=[
        Operation(
            name="arrhenius",
            summary="The factor on the failure rate, by the Arrhenius law",
            request=Request,
            response=Response,
            function=arrhenius,
            example={"activation_energy": 0.7, "rated_celsius": 25, "actual_celsius": 85},
            is_heavy=never_heavy,
        )
    ],
)
