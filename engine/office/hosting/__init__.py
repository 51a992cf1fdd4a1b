"""A counter's life on the venue: disclosures, halts and removal."""
