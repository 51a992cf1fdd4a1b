"""Past trading, by book, by account and by counter, whether or not it raised an alert."""
