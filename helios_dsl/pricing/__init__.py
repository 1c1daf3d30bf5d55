"""What a contract should cost, and which structure to buy."""
