"""Serves the browser terminal, which is built from `static/`."""
