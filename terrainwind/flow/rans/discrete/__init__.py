"""Finite volumes on the mesh: its geometry, its FiPy variables, and gradients and fluxes."""
