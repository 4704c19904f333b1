"""Create, list and revoke tokens, on the server's own machine. No token is needed for it."""
