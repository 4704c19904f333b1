"""The samples behind stored sessions, and analysing them again."""
