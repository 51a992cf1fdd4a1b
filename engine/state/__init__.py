"""What the engine remembers: the market, its books and its ledger."""
