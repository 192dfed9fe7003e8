"""The masts in the flow: their climates carried to one another, and what that shows."""
