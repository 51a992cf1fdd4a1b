"""The demo: the real server, with sample counters and simulated traders."""
