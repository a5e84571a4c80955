import pytest

from relia import InputError
from relia.documents import json_safe, read_json


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_encodings(encoding):
    assert read_json('{"име": "Đorđe"}\r\n'.encode(encoding)) == {"име": "Đorđe"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b'{"a": 0,8}', "line 1, column 9"),
        (b'{"a": 1, "a": 2}', "'a' is given twice"),
        (b'{"a": NaN}', "no NaN"),
        (b'{"a": 1e999}', "too large"),
        (b"9" * 5000, "thousands of digits"),
        (b"[" * 300 + b"]" * 300, "too deeply"),
        (b"[" * 100_000, "too deeply"),
        (rb'{"a": "\u0000"}', "NUL"),
        (rb'{"\ud800": 1}', "half a character"),
        ('{"a": "čvor"}'.encode("cp1250"), "another encoding"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        read_json(content)


def test_numbers_that_json_lacks_become_null():
    assert json_safe({"a": [1.5, float("inf")], "b": (float("nan"),)}) == {"a": [1.5, None], "b": [None]}
