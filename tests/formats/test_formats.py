import json
import shutil

import pytest

from terminal.cli.storage import verify
from terminal.storage.chain import FORMAT
from tests.formats.generate import HERE
from tests.harness import LocalServer
from tests.terminal.people import Person, ok


def within(now, then):
    """`now` without the fields that were added since `then`."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: within(value, then[key]) for key, value in now.items() if key in then}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(within, now, then))
    return now


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_data_folder_of_each_format_opens_whole(version, tmp_path, monkeypatch):
    expected = json.loads((HERE / f"{version}/expected.json").read_text())
    data = shutil.copytree(HERE / f"{version}/data", tmp_path / "data")
    verify(data=data)
    # The market's clock stands still, as if no time had passed since the folder was written.
    monkeypatch.setattr("terminal.setup.clock.wall_time", lambda: 0)
    with LocalServer(data, venue=None) as server:
        people = {name: Person(server, name, saved["key"]) for name, saved in expected.items()}
        for name, person in people.items():
            for path, then in expected[name]["views"].items():
                assert within(ok(person.get(path)), then) == then, path
        aisha = people["aisha"]
        assert aisha.browser().cookie
        assert aisha.buy(300, "10.00", client_order_id="at 10.00")["order_id"] == 2
        assert aisha.buy(100, "10.20")["status"] == "filled"
