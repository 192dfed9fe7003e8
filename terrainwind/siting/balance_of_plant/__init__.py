"""The roads to the turbines, and the cables from them."""
