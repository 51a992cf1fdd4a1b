"""Investors and issuers, and the limits on what each may buy or sell."""
