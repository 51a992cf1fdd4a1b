"""What the server adds to the back office's commands: random codes, and records from history."""

from functools import partial

from engine.office.custody.holdings import IssueCertificate
from engine.office.deals import VoidDeal
from terminal.process.exchange import Exchange
from terminal.services.actions.routes import Suppliers
from terminal.services.office import certificates, past_trades
from terminal.storage.history.history import History


def office_suppliers(exchange: Exchange, history: History) -> Suppliers:
    return {
        IssueCertificate: certificates.with_code,
        VoidDeal: partial(past_trades.with_deal, exchange, history),
        **dict.fromkeys(past_trades.KINDS, partial(past_trades.with_trade, exchange, history)),
    }
