"""How regular a series is: entropies, scaling, and the noise to compare them with."""
