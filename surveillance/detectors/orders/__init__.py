"""Orders that were never meant to trade: repeated cancellations, spoofing and layering."""
