"""A team's season: its calendar, training, injuries, and the comparison of Gruber et al. (2021)."""
