"""Error trades: the reports, the rulings and the reversals."""
