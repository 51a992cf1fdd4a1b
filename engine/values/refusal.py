"""The one way to say no."""


class Refusal(Exception):
    """A request breaks a rule. Raise it before changing any state.

    `code` is stable and meant for programs; `message` names the rule and the permitted values.
    """

    client_order_id: str | None = None
    """The Python client sets it on a refusal of `place`, so that the order can be sent again."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
