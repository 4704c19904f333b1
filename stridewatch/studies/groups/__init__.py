"""The shapes of entropy curves in treadmill tests, after Parshad et al. (2012)."""
