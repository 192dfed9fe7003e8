"""Private. The case schema, and the pipeline with its stored results."""
