"""Manipulation and its honest look-alikes, planted without sight of the detectors.

The method is in tests/benchmarks/schemes.py.
"""
