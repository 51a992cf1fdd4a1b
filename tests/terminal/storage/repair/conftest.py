import shutil
from types import SimpleNamespace

import pytest

from terminal.cli.storage import backup
from tests.harness import LocalServer, wait_until
from tests.terminal.people import People, ok
from tests.terminal.storage.journal.conftest import leader  # noqa: F401


@pytest.fixture(scope="session")
def stopped(tmp_path_factory):
    """A market that traded, was backed up, revoked a key, trimmed its stream, and traded on."""
    folder = tmp_path_factory.mktemp("stopped")
    with LocalServer(folder / "data", rate_limit=False) as server:
        people = People(server)
        people.list_counter("ACME", "10.00")
        ann, ben = people.trader("ann"), people.trader("ben", shares={"ACME": 10_000})
        stolen, orders = ann.with_key("read"), []

        def trade():
            for _ in range(3):
                placed = (ann.buy(10, "9.00"), ann.buy(10, "10.00"), ben.sell(10, "10.00"))
                orders.extend(order["order_id"] for order in placed)

        trade()
        backup(folder / "backup", data=server.data)
        backed_up = list(orders)
        ok(ann.delete(f"keys/{stolen.key_id}"))
        for _ in range(2):
            trade()
            server.call(server.server.history.caught_up())
            server.call(server.server.snapshotter.save())
        redis = server.server.store.redis
        server.call(redis.bgrewriteaof())  # Else its files would still have what it has trimmed.
        wait_until(lambda: not server.call(redis.info("persistence"))["aof_rewrite_in_progress"])
        trade()
        statement = ok(ann.get("statement"))
    return SimpleNamespace(
        data=server.data,
        backup=folder / "backup",
        orders=orders,
        backed_up=backed_up,
        statement=statement,
        key=ann.key,
        revoked_key=stolen.key,
    )


@pytest.fixture
def data(stopped, tmp_path):
    return shutil.copytree(stopped.data, tmp_path / "data")
