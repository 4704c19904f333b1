"""A runner's own baseline, and the rule that says when a run has left it."""
