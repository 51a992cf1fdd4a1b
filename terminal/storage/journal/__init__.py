"""The journal in Redis: appending to it, following it, and snapshots of it."""
