"""Boxes shrink and go through one gate, and each step through it has its reason and source."""

import re

import numpy as np

from infimum.search.contractors import table
from infimum.search.nodes.gate import within
from tests.conftest import ROOT

BIBLIOGRAPHY = set(
    re.findall(r"^- \*\*(.*?)\*\*", (ROOT / "docs/background/bibliography.md").read_text(), re.M)
)
SOURCES = {path.name: path.read_text() for path in (ROOT / "core/infimum/search").rglob("*.py")}


def test_each_contractor_has_a_reason_and_a_source_in_the_bibliography():
    assert all(test.entry.sound_because.endswith(".") for test in table.Test)
    assert {test.entry.source for test in table.Test} <= BIBLIOGRAPHY


def test_each_dated_citation_in_the_code_is_in_the_bibliography():
    citation = r"([A-Z][\w-]+)(?:'s)?(?: et al\.| and [A-Z]\w+)?,? \(?((?:19|20)\d\d)\b"
    text = "\n".join(path.read_text() for path in (ROOT / "core").rglob("*.py"))
    cited = {" ".join(each) for each in re.findall(citation, text)}
    assert len(cited) > 10
    assert not cited - BIBLIOGRAPHY


def test_nothing_else_gives_a_verdict_or_narrows_a_side():
    writes = r"\[VERDICT, \w+\] = Test|store\(.*\(VERDICT|removed\[.*\] \+="
    writes += r"|write\((s\.)?batch\.boxes"
    assert {name for name, text in SOURCES.items() if re.search(writes, text)} == {"gate.py"}


def test_the_gate_never_widens_a_box():
    box, limits = np.array([[0.0, 1], [2, 3]]), np.array([[-1, 0.5], [np.nan, 9]])
    assert within(box, limits, table.Test.GROWTH).tolist() == [[0, 0.5], [2, 3]]
