from tests.terminal.people import PASSWORD, Client, ok, refusal, token_of


def subjects(client):
    return [notice["subject"] for notice in ok(client.get("notices", to="me"))["items"]]


def waiting(people):
    return {row["account"]: row["invited"] for row in ok(people.operator.get("invitations"))}


def test_imported_investors_are_invited_together_and_welcomed(pstx):
    operator, names = pstx.operator, ["mei.ling", "raj_k"]
    rows = [{"line": n, "account": name, "name": name.title()} for n, name in enumerate(names)]
    operator.act("import_records", investors=rows)
    assert [waiting(pstx)[name] for name in names] == [False, False]
    first, _ = ok(operator.post("invitations", accounts=names, reason="Imported"))
    assert [waiting(pstx)[name] for name in names] == [True, True]

    mei, token = Client(pstx.server), token_of(first["link"])
    assert ok(mei.post("password/link", token=token)) == {"account": names[0], "name": "Mei.Ling"}
    mei.enter("password/set", token=token, password=PASSWORD)
    assert subjects(mei) == ["Welcome: your account is open"]
    assert refusal(pstx.visitor.post("password/link", token=token)) == (422, "invalid_link")
    assert "mei.ling" not in waiting(pstx)
    again = operator.post("invitations", accounts=names, reason="Again")
    assert refusal(again) == (422, "already_admitted")


def test_a_later_link_is_a_security_notice_even_after_a_revocation(pstx):
    trader = pstx.trader(unrestricted=False)
    ok(pstx.operator.post(f"accounts/{trader.account}/revoke", reason="Stolen"))
    assert trader.account not in waiting(pstx)
    changed = "An operator changed your sign-in"
    assert subjects(pstx.admit(trader.account)) == [
        changed,
        changed,
        "Welcome: your account is open",
    ]


def test_anyone_reads_the_terms_and_a_change_is_announced(pstx):
    assert ok(pstx.visitor.get("terms")) == {"text": "", "published": None}
    for terms in ("First", "First", "Second"):
        pstx.operator.act("publish_terms", terms=terms)
    assert ok(pstx.visitor.get("terms"))["text"] == "Second"
    assert len(ok(pstx.visitor.get("notices", kind="rule_change"))["items"]) == 1
