from tests.terminal.api.fixtures import bursa, counter, people, pstx

__all__ = ["bursa", "counter", "people", "pstx"]
