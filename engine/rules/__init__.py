"""Rule components that a venue profile selects and sets."""
