"""Seven-point linear systems, and the compiled FiPy solvers for them."""
