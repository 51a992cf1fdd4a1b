"""What travels on `/ws/v1`. These structs are public, and the AsyncAPI document comes from them."""
