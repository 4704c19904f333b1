"""When a trajectory comes back to where it has been, or to where another has."""
