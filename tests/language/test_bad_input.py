"""Each fault is refused with its cause and its place."""

import codecs
import json
import math

import pytest

import infimum
from infimum import InputError
from tests.support.problems import CAMEL

BASE = {"variables": {"x": [0, 1], "w": {"lower": 0, "upper": 1, "size": 3}}, "minimize": "x"}


def fault_of(changes=(), settings=None):
    with pytest.raises(InputError) as raised:
        infimum.solve(BASE | dict(changes), settings)
    return raised.value.faults[0]


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("", 1, "the end of the expression"),
        ("x + ", 5, "expected a number"),
        ("(x + 1", 7, "')'"),
        ("x + 1)", 6, "found ')'"),
        ("2x", 2, "write '*'"),
        ("1,5*x", 2, "decimal"),
        ("x + xx", 5, "unknown name 'xx'; did you mean 'x'?"),
        ("Sin(x)", 1, "did you mean 'sin'?"),
        ("sin(x, x)", 1, "one argument"),
        ("min(x)", 1, "two or more"),
        ("sum(x)", 1, "a range"),
        ("1 + w[4]", 5, "from 1 to 3"),
        ("w[0]", 1, "no element 0"),
        ("w[x]", 1, "whole number"),
        ("w", 1, "is an array"),
        ("x[1]", 1, "too many indices"),
        ("sum(x for i in 1..2.5)", 11, "whole numbers"),
        ("x \u2212 $", 5, "'$'"),
        ("x + 1e999", 5, "beyond"),
        ("x + 1e-99999999999999999999999", 5, "digits"),
        ("x^9^9^9", 2, "whole number"),
        ("x^10000000000", 2, "at most"),
        ("x^(log(8)/log(2))", 2, "may be a whole number"),
        ("x >= 1", 3, "'>='"),
        ("__import__('os').system('true')", 12, "expected a number"),
        ("(" * 500 + "x" + ")" * 500, 201, "nests"),
        ("-" * 500 + "x", 201, "nests"),
        ("sum(x for i in 1..10^12)", 1, "2,000,000 terms"),
        ("sum(sum(sum(x for k in 1..9999) for j in 1..9999) for i in 1..9999)", 9, "terms"),
        ("sum(x for i in 1..10^12 for j in 2..1)", 11, "terms"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_expression(text, column, cause):
    fault = fault_of({"minimize": text})
    assert (fault.field, fault.column) == ("minimize", column)
    assert cause in fault.message


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"variables": {"x": [2, 1]}}, "variables.x", "above the upper"),
        ({"variables": {"x": ["0.1 + 1e-30", 0.1]}}, "variables.x", "above the upper"),
        ({"variables": {"x": ["pi", "4*atan(1)"]}}, "variables.x", "too close"),
        ({"variables": {"x": [math.nan, 1]}}, "variables.x[0]", "NaN"),
        ({"variables": {"x": [math.inf, 1]}}, "variables.x.lower", "cannot be inf"),
        ({"variables": {"x": [0, "exp(999)"]}}, "variables.x", "beyond"),
        ({"variables": {"x": [0, "log(0)"]}}, "variables.x.upper", "undefined"),
        ({"variables": {"x": [0, True]}}, "variables.x[1]", "expected a number"),
        ({"variables": {"x": [0, 1, 2]}}, "variables.x", "[lower, upper]"),
        ({"variables": {"y": [0, 1], "x": [0, "y"]}}, "variables.x.upper", "constant"),
        ({"variables": {"x": {"uper": 1}}}, "variables.x.uper", "did you mean 'upper'"),
        ({"variables": {"x": {"size": 0}}}, "variables.x.size", "1 or more"),
        ({"variables": {"x": {"size": 10**9}}}, "variables.x", "100,000 variables"),
        ({"variables": {"x": {"size": 2, "lower": [1]}}}, "variables.x.lower", "'size'"),
        ({"variables": {"x": {}, "y": {"label": "x"}}}, "variables", "label 'x'"),
        ({"variables": {"a b": [0, 1]}}, "variables.a b", "a name is"),
        ({"variables": {}}, "variables", "at least 1"),
        ({"parameters": {"x": 1}}, "parameters.x", "already declared"),
        ({"parameters": {"a": [1, None]}}, "parameters.a", "element 2"),
        ({"definitions": {"a": "b", "b": "a"}}, "definitions.a", "a -> b -> a"),
        ({"definitions": {"unused": "1 +"}}, "definitions.unused", "expected"),
        ({"maximize": "x"}, "minimize", "only one"),
        ({"minimize": None}, "minimize", "exactly one"),
        ({"minimise": "x"}, "minimise", "did you mean 'minimize'"),
        ({"constraint_labels": ["a"]}, "constraint_labels", "one for each"),
        ({"variables": {"x": {"type": "binary", "upper": 2}}}, "variables.x", "0 and 1"),
        ({"constraints": ["x <= 1", "x"]}, "constraints[1]", "expected '<='"),
        ({"constraints": ["x != 1"]}, "constraints[0]", "found '!='"),
        ({"constraints": ["0 <= x >= 1"]}, "constraints[0]", "twice"),
        ({"constraints": ["2 <= x <= 1"]}, "constraints[0]", "above its upper"),
        ({"constraints": ["w[i] <= 1 for i in 1..4"]}, "constraints[0]", "no element 4"),
        ({"constraints": ["x <= i for i in 1..10^9"]}, "constraints[0]", "terms"),
        ({"evaluator": "plant"}, "evaluator", "itself"),
    ],
)
def test_problem(changes, field, cause):
    fault = fault_of(changes)
    assert fault.field == field
    assert cause in fault.message


@pytest.mark.parametrize(
    "settings",
    [
        {"time_limt": 1},
        {"time_limit": -1},
        {"time_limit": math.nan},
        {"threads": 0},
        {"threads": True},
        {"node_limit": 1.5},
        {"find": "all"},
        {"x_tolerance": math.inf},
        {"workers": 0},
        {"alspg": {"starts": 3}},
        {"method": "alspg", "algorithm": "amigo"},
    ],
)
def test_setting(settings):
    assert fault_of(settings=settings).field == next(iter(settings))


CLEAN = json.dumps(CAMEL, indent=2)


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        *(CLEAN.encode(encoding) for encoding in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r\n").encode() + b"\x1a",
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("-5", "\u22125").replace("  ", "\u00a0\u00a0").encode(),
        CLEAN.replace('"x"', "\u201cx\u201d").encode(),
        json.dumps({"problem": CAMEL, "settings": {"threads": 1}}).encode(),
    ],
    ids=range(10),
)
def test_files_as_people_save_them(tmp_path, data):
    (tmp_path / "model.json").write_bytes(data)
    assert infimum.read(tmp_path / "model.json") == infimum.Problem(**CAMEL)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b'{"variables":\r\n {"x": [0, 1}}', "line 2, column 13"),
        (b'{"name": "a", "name": "b"}', "'name' appears twice"),
        (b'\n{"name": "caf\xe9"}', "line 2: byte 0xe9"),
        (b'{"name": "\\ud800"}', "half of a character"),
        (b"[" * 100_000, "nests too deep"),
        (b"[]", "expected a JSON object"),
        (b'{"variables": {"x": [0, 1' + b"0" * 5000 + b']}, "minimize": "x"}', "beyond"),
        (b" " * (2**24 + 1), "16 MiB"),
    ],
    ids=range(9),
)
def test_bad_file(tmp_path, data, cause):
    (tmp_path / "model.json").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        infimum.read(tmp_path / "model.json")
