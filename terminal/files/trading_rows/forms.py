"""The columns of tapes and of order files, and what tells one from the other."""

from typing import Final

from terminal.files.cells import among
from terminal.files.columns import Column, Form, has_digit
from terminal.files.table import Table
from terminal.files.trading_rows import words
from terminal.files.units import LOTS, currencies

_OF_TRADE: Final = (
    "trade trades traded transaction transact txn tx deal contract execution executed exec fill "
    "filled match matched order sale"
)
_ID: Final = "id no number num code ref"
_PARTY: Final = f"{_ID} account acct address addr wallet member broker client user firm participant"
_IS_SIDE: Final = among(*words.SIDES.values())

COUNTER: Final = Column(
    "counter",
    (
        "symbol ticker stock_code counter_code sym scrip trading_symbol sec_code",
        "stock security instrument pair code product product_id coin kaunter inst_id "
        "instrument_name currency_pair 证券代码 股票代码",
        "market asset",
    ),
    loose=(
        "isin ric instrument_id security_id stock_id market_id asset_id sym_root",
        "stock_name security_name counter_name token collection",
    ),
    around="stock security share trading counter instrument ticker symbol code token market",
)
CURRENCY: Final = Column(
    "currency",
    ("ccy curr cur currency_code mata_wang matawang",),
    around="transaction txn account amount price quote payment trade code",
)
REVERSED: Final = Column(
    "reversed",
    ("reversal cancelled canceled cancel cancellation void voided bust busted deleted annulled",),
    around="is was at on time date flag indicator ind trade transaction",
    several=True,
)
_TIME: Final = Column(
    "time",
    (
        "datetime date_and_time",
        "timestamp trade_time order_time transact_time ts masa ts_event time_exchange "
        "时间 成交时间",
        "timestamp_ms time_ms timestamp_utc time_utc epoch unix unix_time created_at executed_at "
        "created_time creation_time create_time traded_at filled_at placed_at microtimestamp mts",
    ),
    required=True,
    loose=("created entered submitted time_m", "sip_timestamp ts_recv local_timestamp local_time"),
    around=f"{_OF_TRADE} exchange event block unix epoch entry participant evt of trading",
    fits=has_digit,
)
_DATE: Final = Column(
    "date",
    ("trade_date order_date tarikh 日期",),
    loose=("day",),
    around=f"{_OF_TRADE} business trading activity of",
    fits=has_digit,
    several=True,
)
_PRICES: Final = (
    "px limit_price order_price trade_price t_price unit_price harga prc 价格 成交价 成交价格 "
    "trade_price_wght_avg_price"
)
_QUANTITIES: Final = "qty shares size units kuantiti sz 数量 成交量 成交数量"
_PRICE: Final = Column(
    "price",
    (_PRICES,),
    required=True,
    loose=("rate last",),
    around=f"{_OF_TRADE} per share unit last",
    holds="money",
)
_QUANTITY: Final = Column(
    "quantity",
    (_QUANTITIES,),
    required=True,
    loose=("amount volume vol", "lot lots"),
    around=f"{_OF_TRADE} no number of base last token tokens orig original",
    holds="count",
)
_SIDE: Final = Column(
    "side",
    ("buy_sell bs direction order_side buy_or_sell 买卖方向",),
    loose=("type sub_type action oper trans_code",),
    around=f"{_OF_TRADE} indicator ind flag code",
    fits=_IS_SIDE,
)
_MAKER_SIDE: Final = Column("maker_side", ("resting_side passive_side",))
_ACTIONS: Final = ("event operation op event_type action_type message_type msg_type update_type",)
_ZONE: Final = Column("zone", ("tz time_zone",), several=True)
UNIT: Final = Column(
    "unit", loose=("uom quantity_unit qty_unit size_unit volume_unit",), fits=among(*LOTS)
)
_STATUS: Final = Column("status", ("state ord_status",), around=_OF_TRADE)
_NOT_A_TAPE: Final = {
    "open high low": "these are price bars (open, high, low), not single trades.",
    "is_snapshot": "these are changes to a book's price levels, not trades or orders.",
}

ORDERS: Final = Form(
    "orders",
    (
        _TIME,
        _DATE,
        COUNTER,
        Column(
            "order_id",
            ("order_no order_number order_ref order ord_id oid", "client_order_id cl_ord_id"),
            required=True,
            loose=("id ref",),
            around="exchange reference number",
        ),
        _SIDE._replace(required=True),
        _MAKER_SIDE,
        _PRICE._replace(around="order limit per share unit"),
        _QUANTITY._replace(around="order no number of base orig original total"),
        # Before the action, since "cancelled" fits both and a status serves as either.
        _STATUS._replace(
            fits=among(*words.STATUSES.values(), words.REJECTED),
            telltale=among(words.STATUSES["cancelled"], words.REJECTED),
        ),
        Column(
            "action",
            _ACTIONS,
            loose=("type activity",),
            around="order",
            fits=among(*words.ACTIONS.values()),
            telltale=among(words.ACTIONS["cancel"], words.ACTIONS["amend"]),
        ),
        Column(
            "account",
            ("account_id account_no acct akaun", "trader client user investor"),
            loose=("member participant owner customer wallet",),
            around=f"{_ID} trading address",
        ),
        Column("type", ("order_type ord_type",), fits=among(*words.TYPES.values())),
        Column("validity", ("time_in_force tif",)),
        Column("stop_price", ("stop stop_px trigger trigger_price",), holds="money"),
        Column("expires", ("expiry expiry_date expire_date good_till",)),
        Column("capacity", ("order_capacity",)),
        Column("post_only", ("maker_only",)),
        Column(
            "display_quantity",
            ("display_qty display_size max_floor iceberg_qty visible_quantity peak_size",),
            holds="count",
        ),
        Column("filled", ("cum_qty executed",), around="quantity qty size", several=True),
        Column(
            "updated",
            (
                "cancelled_at canceled_at cancel_time cancelled_time canceled_time cancel_date "
                "cancellation_time deleted_at delete_time",
                "update modified",
            ),
            around="last at time order",
            several=True,
        ),
        Column("cancelled", ("canceled cancel deleted",), around="is was flag indicator ind"),
        Column("cause"),
        Column("taker_order_id"),
        *(_ZONE, UNIT),
        CURRENCY,
    ),
    marks={"action": 8, "validity": 3, "status": 1, "filled": 3, "order_id": 2, "account": 2},
    instead={"time": "date", "side": "maker_side"},
    lookalikes=_NOT_A_TAPE,
)
TAPE: Final = Form(
    "trades",
    (
        _TIME,
        _DATE,
        COUNTER,
        Column("suffix", ("sym_suffix symbol_suffix",)),
        # Beside an order's price and size, a fill's could be meant.
        _PRICE._replace(synonyms=("price fill_price executed_price execution_price", _PRICES)),
        _QUANTITY._replace(
            synonyms=(
                "quantity filled_quantity executed_quantity filled_qty executed_qty",
                _QUANTITIES,
            ),
            loose=("executed filled", "amount volume vol", "lot lots"),
        ),
        Column("aggressor", ("aggressor_side taker_side initiator",), fits=_IS_SIDE),
        _SIDE,
        _MAKER_SIDE,
        Column("buyer_is_maker", ("is_buyer_maker buyer_maker was_the_buyer_the_maker",)),
        *(
            Column(
                party,
                (
                    f"{party}_id {party}_account {side}_account {malay}",
                    f"{side}ing_broker {side}_broker",
                ),
                loose=(
                    f"{party}_name {side}_member {side}_trader {side}_user {side}_client",
                    f"{party}_broker_name",
                ),
                around=_PARTY,
            )
            for party, side, malay in (("buyer", "buy", "pembeli"), ("seller", "sell", "penjual"))
        ),
        Column(
            "trade_id",
            (
                "trade_no trade_number tid exec_id execution_id fill_id match_id deal_id deal_no "
                "agg_trade_id trd_match_id",
            ),
            loose=("contract_id contract_no transaction_id transaction_no txid", "id"),
            several=True,
        ),
        Column("fee", ("fees commission",), around=_OF_TRADE, several=True),
        Column(
            "action",
            _ACTIONS,
            loose=("type",),
            around=_OF_TRADE,
            fits=among(words.TRADES, *words.NOT_TRADES.values()),
        ),
        Column("account", ("trader client taker",), around=_PARTY, several=True),
        Column("counterparty", ("contra maker",), around=_PARTY, several=True),
        _STATUS._replace(
            fits=among(words.TRADED, "new", *words.NOT_TRADES.values()),
            telltale=among(words.REVERSED, words.REJECTED),
        ),
        REVERSED,
        Column("valid", loose=("valid",), around="is trade", fits=among("yes y true no n false")),
        Column("flags", loose=("flags mmt_flags",), fits=lambda text: text[0].isalpha()),
        Column("correction", ("corr tr_corr",), around="trade indicator"),
        *(_ZONE, UNIT),
        CURRENCY._replace(fits=lambda text: bool(currencies(text)) or text.isupper()),
    ),
    marks={
        **{"price": 1, "fee": 4, "trade_id": 5, "aggressor": 5},
        **{"buyer": 5, "seller": 5, "buyer_is_maker": 5, "maker_side": 5},
    },
    instead={"time": "date"},
    lookalikes=_NOT_A_TAPE,
)
ORDERS_OR_TAPE: Final = (TAPE, ORDERS)


def is_tape(table: Table) -> bool:
    return table.form.name == TAPE.name
