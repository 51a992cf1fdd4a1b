"""No code of the engine's reaches an investor as it is."""

import re

from tests.static.pages import STATIC


def test_every_cause_of_a_cancellation_has_a_sentence():
    engine = STATIC.parent / "engine"
    source = "".join(path.read_text() for path in engine.rglob("*.py"))
    causes = set(re.findall(r'(?:entry\.remove|queues\.cancel)\(.*, "(\w+)"\)', source))
    matching = (engine / "trading/matching.py").read_text()
    causes |= set(re.findall(r'(?:return|cause =) "(\w+)"', matching))
    explained = re.findall(r'\[\s*"(\w+)",\s*"', (STATIC / "src/account/terms.ts").read_text())
    assert {"dynamic_limit", "expired"} <= causes <= set(explained)
