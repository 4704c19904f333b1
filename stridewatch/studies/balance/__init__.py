"""Intensity patterns of single-leg stances, after Armstrong et al. (2015)."""
