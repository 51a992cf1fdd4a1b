"""What a client may ask on the websocket."""

from typing import Any, Final, get_args

from feeds.wire.session import (
    CancelAfter,
    CancelOnDisconnect,
    Ping,
    RequestId,
    Subscribe,
    Unsubscribe,
)
from terminal.services.orders.messages import AmendOrder, CancelOrder, CancelOrders, PlaceOrder


class Place(PlaceOrder, tag_field="op", tag="place"):
    """Enter an order. Sending it again returns the first outcome and places nothing."""

    id: RequestId = None


class Amend(AmendOrder, tag_field="op", tag="amend"):
    """Change the prices or the size of an order, named by either id."""

    id: RequestId = None


class Cancel(CancelOrder, tag_field="op", tag="cancel"):
    """Cancel an order, named by either id."""

    id: RequestId = None


class CancelAll(CancelOrders, tag_field="op", tag="cancel_all"):
    """Cancel every order of the account, or those in one counter or on one side."""

    id: RequestId = None


OrderOp = Place | Amend | Cancel | CancelAll
SessionOp = Subscribe | Unsubscribe | Ping | CancelOnDisconnect | CancelAfter
Op = OrderOp | SessionOp
OPS: Final[dict[str, Any]] = {kind.__struct_config__.tag: kind for kind in get_args(Op)}
