"""Finds the cheapest curtailment that keeps a layout's limits on noise, fatigue and flicker."""
