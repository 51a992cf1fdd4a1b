"""The durable record of the market in Redis, and the processes that write and follow it."""
