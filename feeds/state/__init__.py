"""Each channel's state, built from the journal. There is no I/O or clock here."""
