"""Surveillance in the running server: the detectors, their alerts, cases and evidence."""
