"""One process of a market: how it starts, leads, reports its health and stops."""
