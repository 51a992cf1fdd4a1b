"""Units, terms and refusals, and how people write them."""
