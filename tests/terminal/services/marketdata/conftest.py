from tests.feeds.wires import venue

__all__ = ["venue"]
