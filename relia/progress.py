"""How a long calculation tells whoever runs it how far it has come."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
_listener: ContextVar[Callable[[float], None] | None] = ContextVar("progress_listener", default=None)


def report(done: float) -> None:
    """Say what share of the work is done, from 0 to 1. Costs nothing when nobody listens."""
    if listener := _listener.get():
        listener(done)


@contextmanager
def reported_to(listener: Callable[[float], None] | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def through(items: Sequence[T], weight: Callable[[T], float] = lambda _: 1) -> Iterator[T]:
    """Loop over `items`, reporting after each. What is reported meanwhile counts as a share of that item."""
    outer = _listener.get()
    if outer is None:
        yield from items
        return
    total = sum(map(weight, items)) or 1
    done = share = 0.0
    with reported_to(lambda part: outer(done + share * part)):
        for item in items:
            share = weight(item) / total
            yield item
            done += share
            outer(done)
