"""The HTTP API: how routes are declared, served and described."""
