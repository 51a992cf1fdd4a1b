"""Credentials that must go on working, and some that must not."""

import pyotp

from tests.terminal.people import PASSWORD, ok


def issue(m):
    reader, revoked = m["aisha"].with_key("read"), m["aisha"].with_key("read", "trade")
    ok(m["aisha"].delete(f"keys/{revoked.key_id}"))
    robbed = m.door.person("trader", "robbed")
    ok(m.operator.post("accounts/robbed/revoke", reason="A stolen laptop"))
    secret = ok(m["ben"].post("totp", password=PASSWORD))["secret"]
    ok(m["ben"].post("totp/confirm", code=pyotp.TOTP(secret).now()))
    m.expected["access"] = {
        "password": PASSWORD,
        "signs_in": "aisha",
        "shut_out": "robbed",
        "authenticator": {"account": "ben", "secret": secret},
        "read_only_key": reader.key,
        "revoked_keys": [revoked.key, robbed.key],
    }
