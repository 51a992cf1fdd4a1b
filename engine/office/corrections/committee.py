"""Who may rule on trades: the committee, less anyone with a conflict of interest."""

from msgspec import Struct, field

from engine.commands import Action
from engine.office.parties import issuers
from engine.office.records import Conflict, Docket
from engine.office.vocabulary import Details, Number, UserCommand
from engine.state.desk import Desk
from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.terms import AccountName, CounterCode


class Committee(Struct):
    members: dict[str, None] = {}
    conflicts: Docket[Conflict] = field(default_factory=Docket)


class SetCommitteeMember(Action):
    """Appoint an operator to rule on error trades, or remove one. With none, any operator may."""

    account: AccountName
    member: bool = True


class DeclareConflict(UserCommand):
    """Declare a conflict of interest in an issuer. Staff then cannot rule on its trades."""

    counter: CounterCode
    details: Details


class ClearConflict(Action):
    """Record that someone else's conflict of interest has ended."""

    conflict_id: Number


desk = Desk("committee", Committee)


def check_may_rule(market: Market, actor: str, security: str) -> None:
    state, issuer = desk.state(market), issuers.issuer_code(market, security)
    if actor and state.members and actor not in state.members:
        raise Refusal("forbidden", f"Only the committee may decide: {', '.join(state.members)}.")
    for conflict in state.conflicts.open.values():
        if (
            conflict.account == actor
            and issuers.issuer_code(market, conflict.counter or "") == issuer
        ):
            raise Refusal(
                "conflict_of_interest", f"You declared an interest in {conflict.counter}."
            )


@desk.command
def set_committee_member(market: Market, command: SetCommitteeMember) -> None:
    if market.account(command.account).role != "operator":
        raise Refusal("not_an_operator", "account: a member must have the operator role.")
    members = desk.state(market).members
    if command.member:
        members[command.account] = None
    else:
        members.pop(command.account, None)


@desk.command
def declare_conflict(market: Market, command: DeclareConflict) -> None:
    security, docket = market.counter(command.counter).security, desk.state(market).conflicts
    docket.check_room("conflicts", command.actor)
    conflict = Conflict(
        id=docket.next_id,
        opened=market.now,
        account=command.actor,
        counter=security,
        details=command.details,
    )
    docket.file(market, conflict)


@desk.command
def clear_conflict(market: Market, command: ClearConflict) -> None:
    docket = desk.state(market).conflicts
    conflict = docket.find("conflict", command.conflict_id)
    if conflict.account == command.actor:
        raise Refusal("own_account", "Another operator must clear your conflict of interest.")
    docket.close(market, conflict, "cleared", command.actor, command.reason)
