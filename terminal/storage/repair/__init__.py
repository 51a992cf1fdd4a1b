"""Building the most complete market that its damaged stores and a backup allow."""
