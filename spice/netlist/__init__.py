"""Private: bytes to typed cards with source positions."""
