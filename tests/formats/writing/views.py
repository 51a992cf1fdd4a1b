"""What a market shows, for a later release to show again."""

from tests.terminal.people import ok

RECORDS = (
    "deposits withdrawals reconciliations declarations transfers direct-requests certificates "
    "deals error-reports rulings conflicts complaints queries halt-requests"
)
VENUE = (
    "accounts audit?limit=1000 investors issuers trust-account held-orders halts office/workload "
    "notices noticeboard fees clearing clearing/obligations corporate-actions surveillance alerts "
    "cases counters"
)
COUNTER = "book trades candles?interval=1m candles?interval=1d"
HOSTED = "issuer disclosures deals register"
OWN = "orders?status=all fills balances ledger"
INVESTOR = "investor statement notices keys clearing/mine clearing/mine/trades"


def paths(m, account):
    if account in ("analyst", "issuer"):
        return ["notices", "keys"]
    if account != "operator":
        busy = account in ("aisha", "ben", "gan", "hana", "ivan", "short")
        return [*OWN.split(), *INVESTOR.split()] if busy else ["orders?status=all", "balances"]
    traded = [code for code in m.counters if not code.endswith("TWIN")]
    found = [*VENUE.split(), *RECORDS.split()]
    found += [f"counters/{code}/{view}" for code in traded for view in COUNTER.split()]
    for kind in ("alert", "case"):
        found += [f"{kind}s/{row[kind + '_id']}" for row in m.items(kind + "s")]
    if "KOPI" in m.counters:
        found += [f"counters/KOPI/{view}" for view in HOSTED.split()]
        found += [f"surveillance/accounts/{name}" for name in ("ivan", "tia", "roy")]
        found += ["investors/jo", "investors/farah", "surveillance/books/ACME"]
        found += [f"certificates/{m.newest('certificates')['code']}"]
    return found


def expected(m):
    m.rest()
    people = {
        account: {"key": person.key, "views": {p: ok(person.get(p)) for p in paths(m, account)}}
        for account, person in m.people.items()
    }
    return {
        "venue": m.venue,
        "people": people,
        "settled_by": m.time("2025-07-22 10:30"),
    } | m.expected
