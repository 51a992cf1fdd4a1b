"""Orders written as plain data, so that an archive can say how its market goes on."""

from uuid import uuid4

from tests.terminal.people import ok


def play(people, counter, steps):
    """Each is `[account, side, quantity, price, cancel]`. Returns the last one's receipt."""
    for account, side, quantity, price, cancel in steps:
        person = people[account]
        receipt = ok(person.order(side, quantity, price, counter, client_order_id=uuid4().hex[:12]))
        if cancel:
            ok(person.delete(f"orders/{receipt['order_id']}"))
    return receipt
