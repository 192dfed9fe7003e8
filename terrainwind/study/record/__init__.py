"""What a run found: made when it ends, and opened without its case by any later release."""
