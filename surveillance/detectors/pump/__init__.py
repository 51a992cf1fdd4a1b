"""Pump-and-dump: bursts, ramps, and the dump that follows."""
