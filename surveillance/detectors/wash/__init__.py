"""Wash trading: self-trades, linked accounts and rings."""
