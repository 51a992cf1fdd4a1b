"""The market as a pure state machine: the same commands always give the same events."""
