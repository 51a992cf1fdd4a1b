"""Turns order requests into commands."""

from functools import lru_cache
from typing import Final

from engine.commands import Amend, Cancel, CancelAll, Command, Place
from engine.values.refusal import Refusal
from engine.values.units import Scale
from terminal.services.orders.messages import AmendOrder, CancelOrders, OrderRequest, PlaceOrder

_REMEMBERED_PRICES: Final = 4096


class Translator:
    """The same few prices come again and again, so it keeps them."""

    def __init__(self, scale: Scale) -> None:
        self.scale = scale
        self.text = lru_cache(_REMEMBERED_PRICES)(scale.text)
        self._parse = lru_cache(_REMEMBERED_PRICES)(scale.parse)

    def place(self, account: str, request: PlaceOrder, connection: int = 0) -> Place:
        return Place(
            0,
            account,
            request.client_order_id,
            request.counter,
            request.side,
            self._price("price", request.price),
            request.quantity,
            request.type,
            request.validity,
            None if request.stop_price is None else self._price("stop_price", request.stop_price),
            request.expires,
            request.capacity,
            request.post_only,
            request.display_quantity,
            connection,
        )

    def command(self, account: str, request: OrderRequest) -> Command:
        if isinstance(request, PlaceOrder):
            return self.place(account, request)
        if isinstance(request, CancelOrders):
            return CancelAll(0, account, request.counter, side=request.side)
        if (request.order_id is None) == (request.client_order_id is None):
            raise Refusal("invalid_field", "order_id: give either it or client_order_id")
        if isinstance(request, AmendOrder):
            if request.quantity is not None and request.total_quantity is not None:
                raise Refusal("invalid_field", "total_quantity: give either it or quantity")
            return Amend(
                0,
                account,
                request.order_id,
                request.client_order_id,
                self._price("price", request.price),
                request.quantity,
                request.total_quantity,
                self._price("stop_price", request.stop_price),
                tally=True,
            )
        return Cancel(0, account, request.order_id, request.client_order_id, True)

    def _price(self, field: str, text: str | None) -> int | None:
        try:
            return None if text is None else self._parse(text)
        except ValueError as error:
            raise Refusal("invalid_field", f"{field}: {error}") from None
