"""Installs the back office."""

from functools import partial

from engine.office.deals import VoidDeal
from engine.office.holdings import IssueCertificate
from terminal.api.actions import Suppliers
from terminal.office import (
    certificates,
    desk,
    investors,
    issuers,
    mail,
    notices,
    past_trades,
    records,
    statements,
    tables,
)
from terminal.server import Server


def install(server: Server) -> None:
    for projection in tables.PROJECTIONS:
        server.add_projection(projection)
    for module in (investors, issuers, statements, records, desk, notices, certificates, mail):
        server.routes += module.routes
    suppliers = server.shared(Suppliers)
    suppliers[IssueCertificate] = certificates.with_code
    suppliers[VoidDeal] = partial(records.with_deal, server)
    for kind in past_trades.KINDS:
        suppliers[kind] = partial(past_trades.with_trade, server)
    server.add_task(partial(certificates.certify_changes, server), leader_only=True)
    mailer = server.shared(mail.Mailer)
    if mailer.settings.host:
        server.add_task(mailer.run, leader_only=True)
