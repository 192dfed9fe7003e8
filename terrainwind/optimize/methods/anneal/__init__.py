"""The default method: annealing on a fast proxy, then moves judged by the real model."""
