"""What an account is worth, and what it has gained after fees."""
