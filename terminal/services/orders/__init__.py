"""Order entry, for HTTP and websockets alike, and a trader's view of their own orders."""
