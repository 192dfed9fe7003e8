"""Tables of what operating turbines have produced."""
