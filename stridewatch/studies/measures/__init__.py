"""Every measure of every recording."""
