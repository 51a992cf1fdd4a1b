"""Wire messages, channel state, fan-out and the Python client."""
