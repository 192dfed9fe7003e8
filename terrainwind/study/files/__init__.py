"""The stored files that hold the models' own values: flows, searches and a run's record."""
