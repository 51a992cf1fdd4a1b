"""The engine and the detectors run over a file, with no server."""
