from tests.terminal.fixtures import bursa, counter, people, pstx

__all__ = ["bursa", "counter", "people", "pstx"]
