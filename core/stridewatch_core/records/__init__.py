"""What the analyzer produces, and what gateways and the API say to each other."""
