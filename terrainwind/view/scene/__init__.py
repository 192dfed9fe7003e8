"""The 3D scene in PyVista, in a window or in a file."""
