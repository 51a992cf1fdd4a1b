"""The one way to say no."""


class Refusal(Exception):
    """A request breaks a rule. Raise it before changing any state.

    `code` is stable and meant for programs; `message` names the rule and the permitted values.
    """

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
