"""Each runner's usual entropy in each setup, and the status that it gives a session."""
