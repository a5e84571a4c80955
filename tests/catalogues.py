"""The texts that each Serbian catalogue must hold. Run as a script, it adds those that are new and drops the unused."""

import ast
import re
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

ROOT = Path(__file__).parent.parent
SOURCES = {
    ROOT / "relia/sr.po": ["relia", "plugins"],
    ROOT / "assignments/relia_assignments/sr.po": ["assignments"],
    ROOT / "service/relia_service/sr.po": ["service"],
}
_IN_A_TEMPLATE = re.compile(r"""\b_\(\s*("(?:[^"\\]|\\.)*")""")


def used(catalogue):
    found = []
    for path in sorted(path for folder in SOURCES[catalogue] for path in (ROOT / folder).rglob("*")):
        if path.suffix == ".html":
            found += map(ast.literal_eval, _IN_A_TEMPLATE.findall(path.read_text("utf-8")))
        elif path.suffix == ".py":
            calls = [node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.Call)]
            calls = [call for call in calls if getattr(call.func, "id", "") == "_"]
            found += [call.args[0].value for call in sorted(calls, key=lambda call: (call.lineno, call.col_offset))]
    return list(dict.fromkeys(found))


def translations(catalogue):
    with catalogue.open("rb") as file:
        return {message.id: message.string for message in read_po(file) if message.id}


def update(catalogue, known):
    written = Catalog()
    for text in used(catalogue):
        written.add(text, known.get(text, "")).flags.clear()
    with catalogue.open("wb") as file:
        file.write(b"# Serbian, in Cyrillic. Translated by a language model, and not reviewed by a native speaker.\n")
        file.write(b'msgid ""\nmsgstr "Language: sr\\nContent-Type: text/plain; charset=utf-8\\n"\n\n')
        write_po(file, written, width=120, omit_header=True)


if __name__ == "__main__":
    for each in SOURCES:
        update(each, translations(each))
