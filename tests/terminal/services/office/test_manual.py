"""The clause table and the back office's page keep up with the rulebook, the tests and the code."""

import re

from engine.catalogue import tag
from engine.office import DESKS
from tests.shared_data import ROOT, SHARED, needs_shared

CLAUSES = (ROOT / "docs/clauses-pstx.md").read_text()
ROWS = re.findall(r"^\| ([C-F]\d[^|]*) \| [^|]+ \| (.+) \|$", CLAUSES, re.MULTILINE)


def clauses_of_the_rulebook():
    text = (SHARED / "rulebooks/pstx-rulebook.txt").read_text()
    sections = dict(re.findall(r"^SECTION ([A-G])\.(.*?)(?=^SECTION |\Z)", text, re.M | re.S))
    numbers = r"^[ \t-]*\**(\d+(?:\.\d+)*)\.[ *]"
    found = {part + n for part in "CDEF" for n in re.findall(numbers, sections[part], re.M)}
    return {clause for clause in found if not any(c.startswith(clause + ".") for c in found)}


@needs_shared
def test_every_clause_of_sections_c_to_f_has_a_row():
    listed = tuple(f"{clause}." for cell, _ in ROWS for clause in cell.split(", "))
    clauses = [f"{clause}." for clause in clauses_of_the_rulebook()]
    assert len(clauses) > 150
    assert [clause for clause in clauses if not clause.startswith(listed)] == []
    assert [row for row in listed if not any(c.startswith(row) for c in clauses)] == []


def test_each_row_names_tests_that_exist_or_gives_a_reason():
    sources = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    defined = set(re.findall(r"def (test_\w+)\(", sources))
    assert ROWS
    for clauses, answer in ROWS:
        named = set(re.findall(r"`(test_\w+)`", answer))
        assert named <= defined, clauses
        assert named or answer.endswith("."), clauses


def test_the_back_offices_page_names_every_action():
    page = (ROOT / "docs/back-office.md").read_text()
    actions = [tag(kind) for desk in DESKS for kind in desk.handlers if kind.roles]
    assert [action for action in actions if f"`{action}`" not in page] == []
