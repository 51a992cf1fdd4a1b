"""The running server and the command line."""
