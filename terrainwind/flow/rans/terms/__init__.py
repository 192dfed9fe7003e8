"""The FiPy terms that the equations are written in: compiled ones, or FiPy's own."""
