"""A double-entry ledger of cash and shares.

Every amount leaves one balance and enters another, so each asset sums to zero over all accounts.
Only the venue's own accounts, whose names start with "@", can go below zero.
"""

from engine.events import CashBalance, CashMoved, ShareBalance, SharesMoved
from engine.state.log import Log
from engine.values.units import LARGEST


class Balance:
    """Cash, or shares of `security`. `reserved` backs orders and trades; `pending` is locked."""

    __slots__ = ("account", "changed", "cost", "pending", "reserved", "security", "total")

    def __init__(self, account: str, security: str) -> None:
        self.account = account
        self.security = security
        self.total = 0
        self.reserved = 0
        self.pending = 0
        self.cost = 0
        self.changed = False

    @property
    def available(self) -> int:
        return self.total - self.reserved - self.pending


class Overdrawn(Exception):
    """A caller moved or locked more than was available without checking first: always a bug."""


class Ledger:
    def __init__(self, log: Log) -> None:
        self._log = log
        self._changed: list[Balance] = []
        self.cash_balances: dict[str, Balance] = {}
        self.holdings: dict[str, dict[str, Balance]] = {}
        self.debts: dict[str, dict[str, int]] = {}
        self.emptied: dict[tuple[str, str], tuple[int, int]] = {}
        """The cost and the number of the last shares to leave a holding."""

    def cash(self, account: str) -> Balance:
        balance = self.cash_balances.get(account)
        if balance is None:
            balance = self.cash_balances[account] = Balance(account, "")
        return balance

    def shares(self, account: str, security: str) -> Balance:
        holdings = self.holdings.get(account)
        if holdings is None:
            holdings = self.holdings[account] = {}
        balance = holdings.get(security)
        if balance is None:
            balance = holdings[security] = Balance(account, security)
        return balance

    def holders(self, security: str) -> list[Balance]:
        """The users' holdings of a security, by account name."""
        found = (held.get(security) for name, held in self.holdings.items() if name[0] != "@")
        return sorted((b for b in found if b is not None and b.total), key=lambda b: b.account)

    def debt(self, account: str) -> int:
        owed = self.debts.get(account)
        return 0 if owed is None else sum(owed.values())

    def reserve(self, balance: Balance, amount: int) -> None:
        """Set `amount` aside, or with a negative amount free it."""
        balance.reserved += amount
        self._touch(balance)

    def lock(self, balance: Balance, amount: int) -> None:
        """Mark `amount` as pending, or with a negative amount free it."""
        balance.pending += amount
        self._touch(balance)

    def move_cash(self, source: str, target: str, amount: int, kind: str, reference: str) -> None:
        if amount:
            self._move(self.cash(source), self.cash(target), amount)
            self._log.events.append(
                CashMoved(self._log.now, source, target, amount, kind, reference)
            )

    def move_shares(
        self,
        source: str,
        target: str,
        security: str,
        quantity: int,
        kind: str,
        reference: str,
        cost: int = 0,
    ) -> None:
        """`cost` is what the target paid. The source's cost falls in proportion."""
        if not quantity:
            return
        giver, taker = self.shares(source, security), self.shares(target, security)
        if giver.total == quantity and source[0] != "@":
            self.emptied[source, security] = giver.cost, quantity
        if giver.total > 0:
            giver.cost -= giver.cost * min(quantity, giver.total) // giver.total
        if target[0] != "@":
            taker.cost += cost
        self._move(giver, taker, quantity)
        self._log.events.append(
            SharesMoved(self._log.now, source, target, security, quantity, kind, reference)
        )

    def return_shares(
        self, buyer: str, seller: str, security: str, quantity: int, value: int, reference: str
    ) -> None:
        """Undo a sale for `value`. The seller has the shares again at its own average cost."""
        giver, taker = self.shares(buyer, security), self.shares(seller, security)
        cost, shares = taker.cost, taker.total
        if not shares:
            cost, shares = self.emptied.get((seller, security), (value, quantity))
        left = max(giver.cost - value, 0)
        cost = min(cost * quantity // shares, LARGEST)
        self.move_shares(buyer, seller, security, quantity, "reversal", reference, cost)
        giver.cost = left if giver.total else 0

    def charge(self, account: str, creditor: str, amount: int, kind: str, reference: str) -> None:
        """Take what the account can pay now and owe the rest. A negative amount refunds."""
        if amount < 0:
            forgiven = min(-amount, self.debts.get(account, {}).get(creditor, 0))
            self._owe(account, creditor, -forgiven)
            self.move_cash(creditor, account, -amount - forgiven, kind, reference)
        elif amount:
            paid = amount if account[0] == "@" else min(amount, self.cash(account).available)
            self.move_cash(account, creditor, paid, kind, reference)
            self._owe(account, creditor, amount - paid)

    def refundable(self, account: str, creditor: str, amount: int) -> int:
        """The cash that a refund would bring. What is still owed is only forgiven."""
        return max(amount - self.debts.get(account, {}).get(creditor, 0), 0)

    def close_entries(self) -> None:
        """End a command: collect debts from any free cash, then report each changed balance."""
        changed = self._changed
        if self.debts:
            for balance in changed:
                if not balance.security and balance.account in self.debts:
                    self._collect(balance)
        now, events = self._log.now, self._log.events
        for b in changed:
            b.changed = False
            if b.security:
                events.append(
                    ShareBalance(now, b.account, b.security, b.total, b.reserved, b.pending, b.cost)
                )
            else:
                debt = self.debt(b.account) if self.debts else 0
                events.append(CashBalance(now, b.account, b.total, b.reserved, b.pending, debt))
        changed.clear()

    def _collect(self, cash: Balance) -> None:
        for creditor, owed in sorted(self.debts[cash.account].items()):
            paid = min(owed, cash.available)
            self.move_cash(cash.account, creditor, paid, "debt", "")
            self._owe(cash.account, creditor, -paid)

    def _owe(self, account: str, creditor: str, amount: int) -> None:
        if not amount:
            return
        debts = self.debts.setdefault(account, {})
        debts[creditor] = debts.get(creditor, 0) + amount
        if not debts[creditor]:
            del debts[creditor]
        if not debts:
            del self.debts[account]
        self._touch(self.cash(account))

    def _move(self, source: Balance, target: Balance, amount: int) -> None:
        if amount < 0:
            raise Overdrawn(f"a negative amount from {source.account} to {target.account}")
        source.total -= amount
        target.total += amount
        self._touch(source)
        self._touch(target)

    def _touch(self, balance: Balance) -> None:
        reserved, pending = balance.reserved, balance.pending
        overdrawn = balance.total < reserved + pending and balance.account[0] != "@"
        if overdrawn or reserved < 0 or pending < 0:
            raise Overdrawn(f"{balance.account} in {balance.security or 'cash'}")
        if not balance.changed:
            balance.changed = True
            self._changed.append(balance)
