"""Runs the detectors over a file, and reports on it."""
