"""Orders written as plain data, so that an archive can say how its market goes on."""

from tests.terminal.people import ok


def play(people, counter, steps):
    """Each is `[account, side, quantity, price, cancel]`. Returns the last one's receipt."""
    for account, side, quantity, price, cancel in steps:
        person = people[account]
        receipt = ok(person.order(side, quantity, price, counter))
        if cancel:
            ok(person.delete(f"orders/{receipt['order_id']}"))
    return receipt
