"""Records in from files, and out as CSV."""
