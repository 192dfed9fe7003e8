"""A case's climate and its air."""
