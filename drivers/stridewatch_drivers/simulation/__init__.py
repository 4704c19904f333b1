"""A simulated runner who wears a simulated sensor on the trunk."""
