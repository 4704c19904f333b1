"""The computer that a gateway or a server runs on, and what may go wrong with it."""
