"""The market's Redis: reaching it, or running it inside the data folder."""
