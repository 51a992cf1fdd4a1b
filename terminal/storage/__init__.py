"""The durable record: the journal in Redis, and history in SQLite."""
