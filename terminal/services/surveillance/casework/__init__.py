"""Alerts and cases in history, and the queue in which staff meet them."""
