"""Variability at the trunk and the foot, after Craig (2015)."""
