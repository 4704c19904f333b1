"""Comparisons among people. Only `anova` needs the lab extra."""
