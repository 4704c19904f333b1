"""The arithmetic of the gait lab, by subject."""
