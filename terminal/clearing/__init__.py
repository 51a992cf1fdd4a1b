"""Routes for settlement obligations, buying-in and corporate actions."""
