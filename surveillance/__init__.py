"""Streaming detectors: events in, alerts out. Pure, on event time."""
