"""The keys of case.toml. docs/case.md describes them for users."""
