"""Everything that can be called by name: the plugins, and the exercise kinds under `exercises/`."""

from functools import cache

from relia.plugin import Plugin
from relia.registry import plugins
from relia_assignments.contract import exercises
from relia_assignments.operations import as_plugin

EXERCISES = "exercises/"


@cache
def find(name: str) -> Plugin:
    return as_plugin(exercises[name.removeprefix(EXERCISES)]) if name.startswith(EXERCISES) else plugins[name]


def everything() -> dict[str, Plugin]:
    names = [*plugins.working(), *(EXERCISES + kind for kind in exercises.working())]
    return {name: find(name) for name in names}
