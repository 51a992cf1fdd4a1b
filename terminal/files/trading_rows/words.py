"""The words in the cells of tapes and order files. Messages show each value's first spelling."""

from typing import Final, Literal

from engine.values.terms import Capacity, OrderType, Side, Validity

RowAction = Literal["place", "cancel", "amend", "reduce", "execution"]
"""An execution is a trade against this order by one that the file does not show."""
Status = Literal["open", "amended", "filled", "cancelled"]

SIDES: Final[dict[Side, str]] = {
    "buy": "buy b bid bids bought bot buyer buy_up beli 买 买入 买盘 market_buy limit_buy "
    "stop_buy buy_to_open buy_to_close buy_to_cover",
    "sell": "sell s a ask asks offer sold sld seller sell_short short_sell ss sell_down jual "
    "卖 卖出 卖盘 market_sell limit_sell stop_sell sell_to_open sell_to_close",
}
NO_SIDE: Final = "n neutral unknown undefined no_aggressor auction cross 中性盘"
SIGNED_SIDES: Final = {"1": "buy", "+1": "buy", "-1": "sell", "0": ""}
"""Only where a -1 shows that 1 is no other code."""
FIX_HEADINGS: Final = "cl_ord_id order_qty"
FIX_CODES: Final = {
    "side": {"1": "buy", "2": "sell", "5": "sell", "6": "sell"},
    "action": {"D": "place"},
    "type": {"1": "market", "2": "limit", "3": "stop", "4": "stop_limit", "K": "market_to_limit"},
    "validity": {
        **{"0": "day", "1": "gtc", "2": "on_open", "3": "ioc", "4": "fok"},
        **{"6": "gtd", "7": "on_close"},
    },
}
"""Only for orders under FIX's own headings: elsewhere, 1 may be a sale."""
ACTIONS: Final[dict[RowAction, str]] = {
    "place": "place new add submit placed added submitted create created insert enter entry "
    "new_order add_order order_created order_placed",
    "cancel": "cancel cancelled canceled delete cxl deleted remove removed withdraw withdrawn "
    "expired cancellation cancel_order order_cancelled order_canceled order_deleted",
    "amend": "amend modify replace change amended modified replaced changed update updated "
    "amendment modify_order order_changed",
    "reduce": "reduce partial_cancel",
}
TRADES: Final = (
    "trade t trades traded fill filled partial_fill partially_filled execution execute executed "
    "match matched last_match"
)
REJECTED: Final = "rejected reject refused failed invalid error"
STATUSES: Final[dict[Status, str]] = {
    "open": "open new active live working pending queued waiting accepted placed resting partial "
    "partially_filled part_filled untriggered triggered held",
    "amended": "amended replaced modified",
    "filled": "filled fully_filled executed matched traded complete completed done closed",
    "cancelled": "cancelled canceled expired withdrawn deleted killed lapsed partially_canceled "
    "partially_cancelled",
}
REVERSED: Final = (
    "reversed reversal cancelled canceled cancel bust busted void voided annulled broken deleted"
)
CORRECTED: Final = ("7", "07", "8", "08", "10", "11", "12")
"""TAQ's codes for a trade that was undone, and for the record that undoes or corrects one."""
TRADED: Final = (
    f"{TRADES} ok valid done complete completed closed confirmed settled unsettled pending success "
    "successful normal regular active corrected market limit spot swap sale liquidation auction "
    f"{' '.join(SIDES.values())}"
)
"""A tape's row with such a status or type is a trade."""
NOT_TRADES: Final = {
    "reversed": REVERSED,
    "failed": REJECTED,
    "quotes and notices": "quote quotes q notice heartbeat subscriptions snapshot",
    "transfers": "deposit withdrawal transfer fee dividend interest staking reward",
    "order events": "place placed add added submit create created amend amended modify modified "
    "change changed reduce received open",
}
TYPES: Final[dict[OrderType, str]] = {
    "limit": "limit lmt",
    "market": "market mkt",
    "market_to_limit": "market_to_limit mtl",
    "stop": "stop stop_market stop_loss",
    "stop_limit": "stop_limit",
}
VALIDITIES: Final[dict[Validity, str]] = {
    "day": "day gfd",
    "gtc": "gtc good_till_cancel good_till_cancelled good_till_canceled good_til_cancelled",
    "gtd": "gtd good_till_date",
    "ioc": "ioc fak fill_and_kill immediate_or_cancel",
    "fok": "fok fill_or_kill",
    "on_open": "on_open opg ato at_open at_the_opening",
    "on_close": "on_close cls atc at_close at_the_close",
}
CAPACITIES: Final[dict[Capacity, str]] = {
    "customer": "customer client agency",
    "own": "own own_account principal proprietary house",
}
