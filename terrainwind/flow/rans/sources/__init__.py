"""What the atmosphere and the trees add to the equations, each as FiPy terms of its own."""
