"""The outbox, against a real SMTP server on loopback."""

import email
import email.policy
import ssl

import pytest
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from engine.office.notices import PublishNotice
from engine.office.parties.investors import RegisterInvestor
from engine.values.refusal import Refusal
from terminal.storage.folder import HISTORY_FILE
from tests.harness import LocalServer, free_port, wait_until
from tests.terminal.people import People, ok

SENDER = "Market <notices@example.com>"


class Postbox:
    """Refuses gone@ for good, and busy@ until `busy` is cleared."""

    def __init__(self):
        self.port, self.busy, self.messages = free_port(), True, []
        self.refusal = self._controller = None

    async def handle_RCPT(self, server, session, envelope, address, options):
        if self.refusal:
            return self.refusal
        if address.startswith("gone@"):
            return "550 No such user"
        if address.startswith("busy@") and self.busy:
            return "451 Try later"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(
            email.message_from_bytes(envelope.content, policy=email.policy.default)
        )
        return "250 OK"

    def start(self, **options):
        address = {"hostname": "127.0.0.1", "port": self.port, "server_hostname": "localhost"}
        self._controller = Controller(self, **address, ready_timeout=60, **options)
        self._controller.start()

    def stop(self):
        if self._controller:
            self._controller.stop()

    def settings(self, **more):
        usual = {"host": "127.0.0.1", "port": self.port, "security": "none", "sender": SENDER}
        return {"mail": usual | {"retry_seconds": 0.05} | more}

    @property
    def received(self):
        return [(message["To"], message["Subject"]) for message in self.messages]


@pytest.fixture
def postbox():
    postbox = Postbox()
    yield postbox
    postbox.stop()


def investor(name):
    return RegisterInvestor(0, "", "test", name, name, f"{name}@example.com")


def notice(subject, text="Text", account=None):
    return PublishNotice(0, "", "test", subject, text, account=account)


def waiting(server):
    return [account for (account,) in server.query("SELECT account FROM outbox")]


def test_mail_waits_out_an_outage_and_a_restart_and_is_sent_once(tmp_path, postbox):
    with LocalServer(tmp_path, sections=postbox.settings()) as server:
        operator = People(server).operator
        server.must(
            investor("aisha"), investor("ben"), notice("To all"), notice("Hi", account="ben")
        )
        wait_until(lambda: ok(operator.get("office/outbox"))["problem"])
        assert ok(operator.get("office/outbox"))["waiting"] == 3
        server.restart()
        postbox.start()
        wait_until(lambda: not waiting(server))
        server.stop()
        (tmp_path / HISTORY_FILE).unlink()  # As on a standby that builds its own.
        server.start()
        server.must(notice("Last", account="aisha"))
        wait_until(lambda: not waiting(server))
        assert postbox.received == [
            ("aisha@example.com", "To all"),
            ("ben@example.com", "To all"),
            ("ben@example.com", "Hi"),
            ("aisha@example.com", "Last"),
        ]
        assert len({message["Message-ID"] for message in postbox.messages}) == 4


def test_a_refused_recipient_holds_up_nobody_and_text_stays_text(tmp_path, postbox):
    postbox.start()
    with LocalServer(tmp_path, sections=postbox.settings()) as server:
        operator = People(server).operator
        subject = "Harga 股票\r\nBcc: x@example.com =?utf-8?q?=0ACc=3A_y?= " + "long " * 25 + "end"
        text = "<b>Bold</b>\n.\nQUIT\n" + "é" * 2_000
        server.must(*map(investor, ["busy", "gone", "zara"]), notice(subject, text))
        wait_until(lambda: waiting(server) == ["busy"])
        (message,) = postbox.messages
        assert message["Subject"] == " ".join(subject.split())
        assert (message["Bcc"], message["Cc"], message.get_content_type()) == (
            None,
            None,
            "text/plain",
        )
        assert message.get_content().replace("\r\n", "\n").startswith(text)
        postbox.busy = False
        wait_until(lambda: not waiting(server))
        assert [to for to, _ in postbox.received] == ["zara@example.com", "busy@example.com"]
        postbox.busy = True
        server.must(notice("Never", account="busy"))
        server.go("2025-07-22 00:00")
        wait_until(lambda: not waiting(server))
        failures = ok(operator.get("office/outbox"))["failures"]
        assert [(failure["account"], failure["failure"]) for failure in failures] == [
            ("busy", "Not delivered within 5 days."),
            ("gone", "550 No such user"),
        ]


def test_only_a_refused_recipient_is_given_up_and_an_operator_can_retry(tmp_path, postbox):
    postbox.start()
    with LocalServer(tmp_path, sections=postbox.settings()) as server:
        operator = People(server).operator

        def outbox():
            return ok(operator.get("office/outbox"))

        server.must(investor("aisha"), investor("ben"))
        for reply in ("530 5.7.0 Sign in", "554 5.7.1 Denied", "550 Relay not permitted"):
            postbox.refusal = reply
            server.must(notice(reply))
            wait_until(lambda reply=reply: reply in outbox()["problem"])
            assert (outbox()["waiting"], outbox()["failures"]) == (2, [])
            postbox.refusal = None
            wait_until(lambda: not waiting(server))
        assert len(postbox.messages) == 6

        postbox.refusal = "550 5.1.1 No such user"
        server.must(notice("Again"))
        wait_until(lambda: len(outbox()["failures"]) == 2)
        server.go("2025-07-26 00:00")
        postbox.refusal = None
        operator.act("retry_mail", account="ben")
        wait_until(lambda: postbox.received[6:] == [("ben@example.com", "Again")])
        assert [failure["account"] for failure in outbox()["failures"]] == ["aisha"]
        operator.act("retry_mail")
        wait_until(lambda: not waiting(server))
        assert postbox.received[7:] == [("aisha@example.com", "Again")]
        assert "16 Jul 2025" in postbox.messages[-1]["Date"] and not outbox()["failures"]


@pytest.mark.filterwarnings("ignore:Session.login_data")
def test_starttls_with_a_password(tmp_path, postbox):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    postbox.start(
        tls_context=context,
        require_starttls=True,
        auth_required=True,
        authenticator=lambda *call: AuthResult(success=tuple(call[-1]) == (b"user", b"secret")),
    )
    login = {"username": "user", "password": "secret", "ca_file": str(tmp_path / "ca.pem")}
    sections = postbox.settings(security="starttls", **login)
    with LocalServer(tmp_path / "data", sections=sections) as server:
        server.must(investor("aisha"), notice("Private"))
        wait_until(lambda: postbox.received == [("aisha@example.com", "Private")])


def test_a_host_without_a_sender_stops_the_start(tmp_path, postbox):
    with pytest.raises(Refusal, match=r"mail\.sender"):
        LocalServer(tmp_path, sections=postbox.settings(sender="")).start()
