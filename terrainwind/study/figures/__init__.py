"""The figures stage: what the summary holds. See docs/results.md."""
