"""A released `plain` market gets later order options only when its operator asks."""

from tests.formats.archives import pinned, unpack
from tests.harness import LocalServer
from tests.terminal.people import Person, ok, refusal


def test_a_plain_market_takes_up_the_options_when_started_with_its_name(tmp_path):
    expected = unpack(pinned("folders/plain-killed*")[0], tmp_path)
    key, answers = expected["people"]["aisha"]["key"], []
    for venue in (None, "plain", None):
        with LocalServer(tmp_path / "data", venue=venue, at=None) as server:
            aisha = Person(server, "aisha", key)
            answers.append(aisha.order("buy", 10, "1.00", post_only=True, display_quantity=2))
    assert refusal(answers[0]) == (422, "order_type_not_allowed")
    assert [ok(answer)["status"] for answer in answers[1:]] == ["open", "open"]
