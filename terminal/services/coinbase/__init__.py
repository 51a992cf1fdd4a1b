"""Coinbase Exchange's dialect, for clients that already speak it."""
