"""The back office on the server: its history, its routes, certificates and mail."""
