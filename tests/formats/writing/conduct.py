"""Alerts with their cases, and conduct that stops just short of an alert."""

from tests.formats.steps import play
from tests.harness import wait_until

RING = ("rafi", "rina", "roy")
CROWD = ("aisha", "ben", "rafi", "rina")
UNTOUCHED = "TWIN"
"""The end of a counter's code if it has seen none of the conduct on its namesake."""


def cast(m):
    begun = ["RING", "PULL", "RAMP"]
    counters = ["WASH", "SELF", "SPOOF", *begun, *(code + UNTOUCHED for code in begun)]
    m.list(*counters)
    m.traders(*RING, "sam", "tia", "uma")
    holders = {"WASH": [*RING, "tia", "uma"], "SELF": ["sam", "roy"], "SPOOF": ["sam"]}
    for counter, accounts in (holders | {"RING": RING, "RAMP": ["sam"]}).items():
        for code in {counter, counter + UNTOUCHED} & set(counters):
            for account in accounts:
                m.act("credit_shares", account=account, counter=code, quantity=20_000)


def trade(m, seller, buyer, quantity, steps=0):
    price = m.price(steps)
    return [[seller, "sell", quantity, price, False], [buyer, "buy", quantity, price, False]]


def legs(m, first, last):
    sides = [(RING[leg % 3], RING[(leg + 1) % 3]) for leg in range(first, last)]
    return [step for seller, buyer in sides for step in trade(m, seller, buyer, 700)]


def pulls(m, account, count):
    return [[account, "buy", 100, m.price(-2), True]] * count


def climb(m, heights):
    return [step for steps in heights for step in trade(m, "sam", "tia", 100, steps)]


def alert(m, counter, pattern, account):
    def found():
        alerts = m.items("alerts", counter=counter, account=account)
        return [alert["alert_id"] for alert in alerts if alert["pattern"] == pattern]

    return wait_until(found, 5, f"{pattern} on {counter}")[0]


def meet_oneself(m, account):
    ask = m[account].sell(100, m.price(), "SELF")
    for _ in range(10):
        m[account].order("buy", 100, m.price(), "SELF")
    m[account].delete(f"orders/{ask['order_id']}")
    return alert(m, "SELF", "self_trade", account)


def raise_alerts(m):
    analyst = m["analyst"]
    play(m, "WASH", legs(m, 0, 12))
    analyst.act("link_accounts", owner="One family", accounts=["tia", "uma"])
    play(m, "WASH", trade(m, "tia", "uma", 200))
    play(m, "SPOOF", pulls(m, "sam", 12))
    ring, linked = alert(m, "WASH", "ring", "roy"), alert(m, "WASH", "linked_accounts", "tia")
    analyst.act("open_case", title="A ring", alerts=[ring], owner="analyst")
    analyst.act("add_case_alert", case_id=1, alert_id=linked)
    analyst.act("add_case_note", case_id=1, text="Asked for their reasons.")
    analyst.act("open_case", title="Many attempts", alerts=[meet_oneself(m, "sam")])
    analyst.act("close_case", case_id=2, disposition="warned")
    assert analyst.post("cases/1/evidence").status_code == 200
    analyst.act("hold_account", account="ivan")
    assert m["ivan"].buy(100, m.price(-2), "KOPI")["status"] == "held"
    m.act("exempt_from_holds", account="farah")
    m.expected["alert_under_way"] = {
        "alert_id": alert(m, "SPOOF", "cancellations", "sam"),
        "counter": "SPOOF",
        "steps": pulls(m, "sam", 30),
    }


def begin(m):
    play(m, "RING", legs(m, 0, 2))
    play(m, "PULL", pulls(m, "roy", 7))
    for turn in range(12):
        play(m, "RAMP", trade(m, "sam", CROWD[turn % 4], 100, -6))
    play(m, "RAMP", climb(m, [-4, -2, 0, 2]))
    rest = {
        "RING": ("wash_trading", RING, legs(m, 2, 4)),
        "PULL": ("repeated_cancellation", ["roy"], pulls(m, "roy", 5)),
        "RAMP": ("pump_and_dump", ["tia"], climb(m, [4, 6, 8, 10])),
    }
    m.expected["half_built"] = [
        {"counter": code, "twin": code + UNTOUCHED, "detector": name, "accounts": who, "steps": end}
        for code, (name, who, end) in rest.items()
    ]


def go_on(m):
    """Raise one more alert, and take a half-built one a step further."""
    meet_oneself(m, "roy")
    play(m, "PULL", pulls(m, "roy", 1))
