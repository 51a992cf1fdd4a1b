"""Letting in, together, the accounts that have never been able to sign in."""

from typing import Annotated, Final

from msgspec import Meta, Struct

from engine.office.parties import investors
from engine.office.parties.onboarding import InviteUser
from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.terms import AccountName, Reason, Role
from engine.values.units import Time
from terminal.services.office.mail import Letter, Mailer
from terminal.services.signin.accounts import ADMITTING, new_link
from terminal.web.access.rules import OPERATOR
from terminal.web.endpoint import Call, Routes

MOST_AT_ONCE: Final = 100
_LOGINS_AT_ONCE: Final = 1000


class Newcomer(Struct):
    """`invited` says that the account has had a link, which may have expired."""

    account: str
    name: str
    role: Role
    email: str
    invited: bool


class Invitations(Struct):
    accounts: Annotated[tuple[AccountName, ...], Meta(min_length=1, max_length=MOST_AT_ONCE)]
    reason: Reason
    mail: bool = False


class Invitation(Struct):
    """`link` works once, and is shown only now."""

    account: str
    name: str
    email: str
    link: str
    expires: Time
    mailed: bool = False
    mail_problem: str = ""


async def list_newcomers(call: Call) -> list[Newcomer]:
    """The investors and issuers who have never had a password, oldest first."""
    market, credentials = call.exchange.engine.market, call.gate.credentials
    emails = investors.desk.state(market).emails
    accounts = [
        account
        for account in market.accounts.values()
        if account.role in ("trader", "issuer")
        and account.status != "banned"
        and not account.unrestricted
    ]
    found = []
    for start in range(0, len(accounts), _LOGINS_AT_ONCE):
        some = accounts[start : start + _LOGINS_AT_ONCE]
        names = [account.account for account in some]
        links, known = await credentials.have_links(names), await credentials.had_passwords(names)
        found += [
            Newcomer(a.account, a.name, a.role, emails.get(a.account, ""), has_link)
            for a, has_link, had_password in zip(some, links, known, strict=True)
            if not had_password
        ]
    return found


async def _invite(call: Call, body: Invitations) -> list[Invitation]:
    market = call.exchange.engine.market
    accounts = [market.account(name) for name in dict.fromkeys(body.accounts)]
    known = await call.gate.credentials.had_passwords(account.account for account in accounts)
    for account, had_password in zip(accounts, known, strict=True):
        if had_password:
            raise Refusal(
                "already_admitted",
                f"{account.account} has been let in before. Make a new sign-in link instead.",
            )
    invitations = []
    for account in accounts:
        await call.submit(InviteUser(0, call.account, body.reason, account.account))
        link = await new_link(call, account.account)
        email = investors.desk.state(market).emails.get(account.account, "")
        invitations.append(Invitation(link.account, account.name, email, link.link, link.expires))
    return invitations


def _letter(market: Market, invitation: Invitation) -> Letter:
    title, until = market.profile.title, market.calendar.local_text(invitation.expires)
    text = (
        f"An account named {invitation.account} has been opened for you.\n"
        f"Choose its password here:\n\n{invitation.link}\n\n"
        f"The link works once, until {until}. Do not pass it on.\n\n-- \n{title}\n"
    )
    return Letter(invitation.email, "Your sign-in link", text)


def invitation_routes(mailer: Mailer) -> Routes:
    routes = Routes("Accounts")
    routes.get("/api/v1/invitations", OPERATOR)(list_newcomers)

    @routes.post("/api/v1/invitations", ADMITTING)
    async def invite(call: Call, body: Invitations) -> list[Invitation]:
        """Welcome accounts that have never had a password, and get a sign-in link for each."""
        if body.mail and not mailer.settings.host:
            raise Refusal("no_mail_server", "Links cannot be mailed: no mail server is set.")
        invitations = await _invite(call, body)
        if addressed := [each for each in invitations if body.mail and each.email]:
            letters = [_letter(call.exchange.engine.market, each) for each in addressed]
            for each, problem in zip(addressed, await mailer.send_secret(letters), strict=True):
                each.mailed, each.mail_problem = not problem, problem
        return invitations

    return routes
