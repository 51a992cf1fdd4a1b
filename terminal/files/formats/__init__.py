"""From bytes to rows of cells, in each format that is read."""
