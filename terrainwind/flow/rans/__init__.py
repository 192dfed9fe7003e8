"""Private. Steady RANS with k-epsilon, as FiPy terms on a unit grid with metric coefficients.

Arrays here are indexed `[i, k, j]`: downwind, up, across. The solver marches along `i` and solves
lines along `k`, which leaves `j` as the innermost loop, free of dependencies, for SIMD.
"""

import os

# The solvers here use FiPy's SciPy matrices. Left to choose, it would start PETSc or Trilinos.
os.environ.setdefault("FIPY_SOLVERS", "scipy")
