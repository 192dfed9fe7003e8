"""From named columns to a climate, whichever format holds them."""
