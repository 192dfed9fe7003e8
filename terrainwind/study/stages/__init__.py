"""Each stage turns the values that it needs into the one that it makes. None sees the case."""
