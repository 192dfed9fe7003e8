"""Our own results. Each carries a format version, and must open in every later release."""
