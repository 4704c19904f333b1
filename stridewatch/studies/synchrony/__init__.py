"""Walking side by side, after Nessler et al. (2009)."""
