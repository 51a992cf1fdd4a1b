"""The past, in SQLite: the journal kept for good, and tables derived from it."""
