"""Order files and trade tapes: their columns, and their rows as records."""

from terminal.files.trading_rows.forms import ORDERS, ORDERS_OR_TAPE, is_tape
from terminal.files.trading_rows.orders import OrderRow, order_rows
from terminal.files.trading_rows.tape import tape_trades

__all__ = ["ORDERS", "ORDERS_OR_TAPE", "OrderRow", "is_tape", "order_rows", "tape_trades"]
