"""Alerts for other systems, as signed HTTP requests."""
