"""Which services each kind of process runs, and what each service is given.

Readers get a batch, and routes are tried, in the order in which they are added here.
"""

from functools import partial
from typing import NamedTuple

from starlette.routing import BaseRoute

from feeds.state.accounts import AccountFeed
from feeds.state.market import MarketFeed
from terminal.demo.director import Demo
from terminal.process.server import Server
from terminal.services import clearing, clock, pages
from terminal.services.actions import audit, earlier_payments, trail
from terminal.services.actions.routes import Suppliers, action_routes
from terminal.services.coinbase.routes import coinbase_routes
from terminal.services.feeds.channels import forget_idle_accounts, new_hub
from terminal.services.feeds.routes import feed_routes
from terminal.services.feeds.safeguards import Safeguards
from terminal.services.gains import failure_costs, intakes
from terminal.services.gains.routes import gain_routes
from terminal.services.marketdata.candles import CANDLES
from terminal.services.marketdata.routes import market_routes
from terminal.services.marketdata.state import live_feed, rebuild
from terminal.services.office import (
    certificates,
    investors,
    issuers,
    mail,
    notices,
    onboarding,
    record_lists,
    statements,
    workload,
)
from terminal.services.office import tables as office_tables
from terminal.services.office.suppliers import office_suppliers
from terminal.services.orders import amendment_preview, portfolio
from terminal.services.orders.entry import OrderEntry
from terminal.services.orders.preview import preview_routes
from terminal.services.orders.routes import order_routes
from terminal.services.signin import accounts, invitations, password_links, self_service, sessions
from terminal.services.surveillance import routes as surveillance_routes
from terminal.services.surveillance.casework import tables as surveillance_tables
from terminal.services.surveillance.casework.checks import casework_suppliers
from terminal.services.surveillance.channel import AlertFeed
from terminal.services.surveillance.detection import Detection
from terminal.services.surveillance.reports import routes as report_routes
from terminal.services.surveillance.reports.post import post_summaries
from terminal.services.surveillance.trading import books, directory
from terminal.services.surveillance.trading.routes import trading_routes
from terminal.services.surveillance.tuning.routes import Tuning, tuning_routes
from terminal.services.surveillance.webhooks import outbox as alert_outbox
from terminal.services.surveillance.webhooks.courier import Courier, webhook_routes
from terminal.services.surveillance.webhooks.receivers import read_receivers
from terminal.services.transfer import exports, imports
from terminal.services.venue import venue_routes
from terminal.storage.history.request_keys import REQUEST_KEYS
from terminal.web.access.gate import Gate
from terminal.web.application import mount_api
from terminal.web.documents import document_routes
from terminal.web.endpoint import Api
from terminal.web.probes import probe_routes
from terminal.web.protocol import BoundedHttp
from terminal.web.sockets.connections import Connections


class Services(NamedTuple):
    """Those that a server and a gateway both have. Only a server has `detection`."""

    gate: Gate
    orders: OrderEntry
    market: MarketFeed
    connections: Connections
    safeguards: Safeguards
    detection: Detection | None = None


def market_server(server: Server) -> Services:
    """`kaunter serve`: the whole market, as its leader or as a standby."""
    exchange, history, settings = server.exchange, server.history, server.settings
    services = _shared_services(server)
    _keep_safeguards(server, services.safeguards)
    if not settings.simulated:
        server.on_lead(partial(password_links.offer_setup, exchange, services.gate, _url(server)))

    exchange.on_status(partial(earlier_payments.recall_payments, exchange, history))
    server.add_task(partial(certificates.certify_changes, exchange), leader_only=True)
    mailer = mail.Mailer(exchange, history, settings.section("mail", mail.MailSettings))
    if mailer.settings.host:
        server.add_task(mailer.run, leader_only=True)

    detection = Detection(exchange, server.store, settings, server.metrics)
    if not detection.external:
        server.add_reader(detection.reader)
        server.add_task(detection.record, leader_only=True)
    analysts_routes, analysts_suppliers = _analysts(server, detection, bool(mailer.settings.host))

    server.add_projection(
        REQUEST_KEYS,
        trail.PROJECTION,
        CANDLES,
        intakes.PROJECTION,
        failure_costs.PROJECTION,
        *office_tables.PROJECTIONS,
    )
    server.add_projection(surveillance_tables.PROJECTION, books.PROJECTION)
    server.app.router.routes += [
        *_first_routes(server, services),
        *preview_routes(services.orders),
        *amendment_preview.routes,
        *portfolio.routes,
        *gain_routes(),
        *password_links.routes,
        *self_service.routes,
        *accounts.routes,
        *invitations.invitation_routes(mailer),
        *portfolio.staff_routes,
        *audit.routes,
        *action_routes({**office_suppliers(exchange, history), **analysts_suppliers}),
        *_data_routes(server, services),
        *investors.routes,
        *issuers.routes,
        *statements.routes,
        *record_lists.routes,
        *workload.routes,
        *notices.routes,
        *onboarding.routes,
        *certificates.certificate_routes(settings.simulated),
        *mail.outbox_routes(mailer),
        *clearing.routes,
        *analysts_routes,
        *imports.routes,
        *exports.routes,
        *clock.routes,
        *pages.routes,
    ]
    return services._replace(detection=detection)


def demo(server: Server, bots: int) -> Services:
    """`kaunter demo`: a market server with sample counters and simulated traders."""
    services = market_server(server)
    credentials, folder = services.gate.credentials, server.settings.data
    director = Demo(bots, server.exchange, services.orders, credentials, folder, _url(server))
    server.on_start(director.note_absence)
    server.on_lead(director.open)
    if bots:
        server.add_task(director.trade, leader_only=True)
    return services


def gateway(server: Server) -> Services:
    """`kaunter gateway`: the feeds and the pages, from another server's journal."""
    services = _shared_services(server)
    server.add_projection(CANDLES)
    server.app.router.routes += [
        *_first_routes(server, services),
        *portfolio.routes,
        *_data_routes(server, services),
        *pages.routes,
    ]
    return services


def surveillance(server: Server) -> None:
    """`kaunter surveillance`: the detectors alone."""
    detection = Detection(server.exchange, server.store, server.settings, server.metrics)
    server.add_reader(detection.reader)
    server.add_task(detection.record)
    server.add_task(detection.pulse)
    server.app.router.routes += _probes(server)


def _shared_services(server: Server) -> Services:
    exchange, history, settings = server.exchange, server.history, server.settings

    gate = Gate(exchange, server.store, settings)
    mount_api(server.app, Api(exchange, history, gate, settings.public_url))
    server.uvicorn_options["http"] = partial(BoundedHttp, gate.settings, set())
    keeper = gate.credentials.keeper
    server.on_start(keeper.sync)
    server.on_lead(keeper.sync)
    server.add_task(keeper.follow)
    server.add_task(gate.follow_revocations)

    market = live_feed(exchange)
    account_feed, alert_feed = AccountFeed(market.style), AlertFeed()
    for reader in (gate, market, account_feed, alert_feed):
        server.add_reader(reader)
    server.on_start(partial(rebuild, market, exchange, server.node.source))
    server.add_task(partial(forget_idle_accounts, account_feed))

    hub = new_hub(exchange, market, account_feed)
    hub.add(alert_feed.channel())
    connections = Connections(hub, exchange, gate, settings, server.metrics)
    server.uvicorn_options |= connections.uvicorn_options()

    orders = OrderEntry(exchange, history, gate, settings.rate_limit)
    safeguards = Safeguards(exchange, server.store, lambda: server.health.opened)
    return Services(gate, orders, market, connections, safeguards)


def _analysts(
    server: Server, detection: Detection, mailing: bool
) -> tuple[list[BaseRoute], Suppliers]:
    """All that is done with alerts once they are in the journal."""
    exchange, history, options = server.exchange, server.history, detection.options
    server.add_projection(directory.PROJECTION, alert_outbox.PROJECTION)

    tuning = Tuning(exchange, options.detectors)
    server.add_task(tuning.backtests.run)
    if mailing:
        post = partial(post_summaries, exchange, history, options.summaries, _url(server))
        server.add_task(post, leader_only=True)

    couriers = [
        Courier(exchange, history, to, _url(server)) for to in read_receivers(options.webhooks)
    ]
    for courier in couriers:
        server.on_lead(courier.enrol)
        server.add_task(courier.run, leader_only=True)

    routes = [
        *surveillance_routes.overview_routes(detection),
        *surveillance_routes.routes,
        *trading_routes(),
        *tuning_routes(tuning),
        *report_routes.routes,
        *webhook_routes(couriers),
    ]
    return routes, {**casework_suppliers(history), **tuning.suppliers}


def _keep_safeguards(server: Server, safeguards: Safeguards) -> None:
    server.on_lead(safeguards.take_over)
    server.add_task(safeguards.run, leader_only=True)
    server.on_stop(safeguards.try_cancelling)
    server.exchange.on_status(safeguards.hand_over)


def _first_routes(server: Server, services: Services) -> list[BaseRoute]:
    """The busiest come first."""
    return [
        *_probes(server),
        *order_routes(services.orders),
        *venue_routes(server.settings.simulated),
        *sessions.routes,
        *document_routes(),
    ]


def _data_routes(server: Server, services: Services) -> list[BaseRoute]:
    gate, orders, market, connections, safeguards, _ = services
    return [
        *market_routes(market),
        *feed_routes(connections, server.exchange, gate, orders, safeguards),
        *coinbase_routes(server.exchange, market, connections, orders),
    ]


def _probes(server: Server) -> list[BaseRoute]:
    return [*probe_routes(server.health, server.metrics, server.settings.metrics_token)]


def _url(server: Server) -> str:
    return server.settings.public_url or server.url
