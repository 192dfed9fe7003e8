"""Our own results, which must open in every later release. All but the tables carry a version."""
