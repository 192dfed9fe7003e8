"""The screening and correction of a mast's records."""
