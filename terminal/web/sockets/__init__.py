"""What every websocket shares, whatever it speaks."""
