"""The stored files that hold the models' own values: flows and a run's record."""
