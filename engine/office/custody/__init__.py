"""Money and shares in the venue's care: deposits, withdrawals and the register."""
