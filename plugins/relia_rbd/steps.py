"""The stepwise reduction, written as the course writes it: one group at a time, named after its members."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import prod

from relia.boolean.chance import Chance, at_least
from relia.boolean.formula import FALSE, TRUE, Formula, Gate, events, restrict, uses, walk
from relia.boolean.groups import GROUP_WORDS
from relia.errors import InputError
from relia.names import natural_order
from relia.numbers import round_half_up
from relia_rbd.network import Network

MAX_BLOCKS = 100
MAX_SHARED_BLOCKS = 6
MAX_IN_NETWORKS = 12
SYSTEM = "Rs"


@dataclass(frozen=True)
class Step:
    name: str
    rule: str
    members: list[str]
    reliability: Fraction
    text: str


@dataclass(frozen=True)
class _Term:
    name: str
    value: Fraction


def check_size(diagram: Formula) -> None:
    counts = uses(diagram)
    shared = sum(count > 1 for count in counts.values())
    in_networks = len(events(*(node for node in walk(diagram) if isinstance(node, Gate) and node.logic)))
    if (
        in_networks > MAX_IN_NETWORKS
        or counts.total() > 2 * MAX_BLOCKS
        or len(events(diagram)) > MAX_BLOCKS
        or shared > MAX_SHARED_BLOCKS
    ):
        raise InputError(
            "The diagram is too large to write out step by step.",
            field="steps",
            accepted=f"up to {MAX_BLOCKS} blocks, of which up to {MAX_SHARED_BLOCKS} are shared "
            f"and {MAX_IN_NETWORKS} lie in bridges or meshes.",
        )


def as_fraction(chance: Chance) -> Fraction:
    """A float counts as the decimal that it prints as."""
    smaller = min(chance) if isinstance(min(chance), Fraction) else Fraction(repr(float(min(chance))))
    return smaller if chance.p < chance.q else 1 - smaller


class Worksheet:
    """Collects the steps of one solution. With `decimals`, each result is rounded before it is used."""

    def __init__(self, components: Mapping[str, Fraction], decimals: int | None = None) -> None:
        self.components, self.decimals = components, decimals
        self.steps: list[Step] = []
        self._taken = set(components)

    def reduce(self, diagram: Formula) -> list[Step]:
        """From the inside out, to the system's reliability."""
        self._collapse(diagram, SYSTEM)
        return self.steps

    def solve(self, diagram: Formula, unknown: str, target: Fraction) -> list[Step]:
        """Collapse what is known, then work from the outside in, down to the unknown block."""
        self._taken.add(unknown)
        whole = _Term(self._fresh(SYSTEM), target)
        while isinstance(diagram, Gate):
            holders = [member for member in diagram.inputs if unknown in events(member)]
            if diagram.kind not in ("and", "or") or len(holders) > 1 or shared_across(diagram):
                self._interpolate(diagram, unknown, whole)
                break
            known = [self._collapse(member) for member in diagram.inputs if member is not holders[0]]
            whole = self._take_out(diagram, whole, known, holders[0])
            diagram = holders[0]
        return self.steps

    def _collapse(self, node: Formula, name: str | None = None, given: str = "") -> _Term:
        if isinstance(node, str):
            term = _Term(node, self.components[node])
            return self._write(self._fresh(name), "block", [term], lambda t: t[0], term.value) if name else term
        name = self._fresh(name or group_name(node) + (f"|{given}" if given else ""))
        if node in (TRUE, FALSE):
            return self._write(name, "certain", [], lambda _: "", Fraction(node is TRUE))
        if shared := shared_across(node):
            return self._pivot(node, shared, name, given)
        members = [self._collapse(member, given=given) for member in node.inputs]
        value = at_least(node.threshold, [Chance.exactly(member.value) for member in members]).p
        return self._write(name, GROUP_WORDS[node.kind], members, lambda t: _group_formula(node, t), value)

    def _cases(self, node: Formula, block: str, name: str, given: str) -> list[_Term]:
        """The group's reliability if `block` works, and if it has failed."""
        cases = []
        for state in (1, 0):
            condition = f"{block}={state}"
            so_far = f"{given},{condition}" if given else condition
            case_name = f"{name.partition('|')[0]}|{so_far}"
            cases.append(self._collapse(restrict(node, {block: bool(state)}), case_name, so_far))
        return cases

    def _pivot(self, node: Gate, block: str, name: str, given: str) -> _Term:
        works, fails = self._cases(node, block, name, given)
        pivot = _Term(block, self.components[block])
        value = pivot.value * works.value + (1 - pivot.value) * fails.value
        return self._write(
            name, "pivot", [pivot, works, fails], lambda t: f"{t[0]} · {t[1]} + (1 − {t[0]}) · {t[2]}", value
        )

    def _take_out(self, group: Gate, whole: _Term, known: list[_Term], holder: Formula) -> _Term:
        name = holder if isinstance(holder, str) else self._fresh(group_name(holder))
        if group.kind == "and":
            value = whole.value / prod(term.value for term in known)
        else:
            value = 1 - (1 - whole.value) / prod(1 - term.value for term in known)

        def formula(terms: Sequence[str]) -> str:
            if not known:
                return terms[0]
            if group.kind == "and":
                return f"{terms[0]} / {_product(terms[1:])}"
            return f"1 − (1 − {terms[0]}) / {_product([f'(1 − {term})' for term in terms[1:]])}"

        return self._write(name, f"{GROUP_WORDS[group.kind]}-inverse", [whole, *known], formula, value)

    def _interpolate(self, group: Gate, unknown: str, whole: _Term) -> None:
        works, fails = self._cases(group, unknown, whole.name, "")
        value = (whole.value - fails.value) / (works.value - fails.value)
        terms = [whole, works, fails]
        self._write(unknown, "pivot-inverse", terms, lambda t: f"({t[0]} − {t[2]}) / ({t[1]} − {t[2]})", value)

    def _write(
        self,
        name: str,
        rule: str,
        terms: list[_Term],
        formula: Callable[[Sequence[str]], str],
        value: Fraction,
    ) -> _Term:
        if self.decimals is not None:
            value = round_half_up(value, self.decimals)
        symbols = [_bracketed(term.name) for term in terms]
        sides = [_bracketed(name), formula(symbols), formula([_shown(term.value) for term in terms])]
        result = _shown(value)
        text = " = ".join(side for side in sides if side and side != result)
        text += f" {'=' if Fraction(result) == value else '≈'} {result}"
        self.steps.append(Step(name, rule, [term.name for term in terms], value, text))
        return _Term(name, value)

    def _fresh(self, name: str) -> str:
        while name in self._taken:
            name += "'"
        self._taken.add(name)
        return name


def shared_across(group: Gate) -> str | None:
    """A block that keeps the group from being collapsed: one that two members share, or a network's bridge."""
    if isinstance(group.logic, Network):
        links, junctions = group.logic.parts(group.inputs)
        terminals = {group.logic.source, group.logic.sink}
        inner_first = sorted(links, key=lambda link: len(terminals & {link.start, link.end}))
        return events(*(link.block for link in inner_first), *junctions.values())[0]
    seen: set[str] = set()
    for member in group.inputs:
        blocks = events(member)
        if shared := next((block for block in blocks if block in seen), None):
            return shared
        seen.update(blocks)
    return None


def group_name(group: Formula) -> str:
    """R3 and R4 make R34; R3 and R10 make R3,10; pump1 and pump2 make R(pump1,pump2)."""
    blocks = events(group)
    letter, numbers = blocks[0][0], [block[1:] for block in sorted(blocks, key=natural_order)]
    if len(blocks) > 1 and all(block[0] == letter for block in blocks) and all(map(str.isdecimal, numbers)):
        return letter + ("" if all(len(number) == 1 for number in numbers) else ",").join(numbers)
    return f"R({','.join(blocks if len(blocks) <= 6 else [blocks[0], '…', blocks[-1]])})"


def _group_formula(group: Gate, terms: Sequence[str]) -> str:
    if group.kind == "and":
        return " · ".join(terms)
    if group.kind == "or":
        return "1 − " + " · ".join(f"(1 − {term})" for term in terms)
    if group.k == 2 and len(terms) == 3:
        a, b, c = terms
        return f"{a} · {b} + {a} · {c} + {b} · {c} − 2 · {a} · {b} · {c}"
    return f"P(at least {group.k} of {', '.join(terms)})"


def _product(factors: Sequence[str]) -> str:
    return factors[0] if len(factors) == 1 else f"({' · '.join(factors)})"


def _bracketed(name: str) -> str:
    return f"[{name}]" if re.search(r"[|\s-]", name) else name


def _shown(value: Fraction) -> str:
    """Four decimals, and more where four would hide how far the value is from 0 or from 1."""
    if 10**4 % value.denominator == 0:
        return f"{float(value):.4f}".rstrip("0").rstrip(".")
    nearest_end = min(abs(value), abs(1 - value))
    decimals = 4
    while 0 < nearest_end * 10**decimals < 100 and decimals < 30 and round_half_up(value, decimals) != value:
        decimals += 1
    digits = int(abs(round_half_up(value, decimals)) * 10**decimals)
    whole, part = divmod(digits, 10**decimals)
    return f"{'-' * (value < 0)}{whole}.{part:0{decimals}}".rstrip("0").rstrip(".")
