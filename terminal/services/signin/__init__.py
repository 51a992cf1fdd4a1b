"""Signing in, and managing passwords, authenticators and keys."""
