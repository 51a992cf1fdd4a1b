"""One more form of each scheme, for measuring only. The detectors are never tuned on these."""
