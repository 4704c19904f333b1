"""Teams, and the status of their runners."""
