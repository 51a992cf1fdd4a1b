"""Order entry, matching, auctions, phases, days and listings."""
