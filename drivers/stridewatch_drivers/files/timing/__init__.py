"""From rows that carry their own stamps to evenly spaced blocks, for every format."""
