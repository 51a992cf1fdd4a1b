"""Evidence that leaves the venue, and how its recipient checks it."""
