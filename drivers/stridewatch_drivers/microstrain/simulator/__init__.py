"""A base station and nodes that speak the real protocol, in every dialect."""
