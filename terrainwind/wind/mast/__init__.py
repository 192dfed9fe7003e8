"""What an analyst does to a mast's records before a study."""
