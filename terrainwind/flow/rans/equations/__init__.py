"""The equations of momentum, continuity, k and epsilon, one module for each part."""
