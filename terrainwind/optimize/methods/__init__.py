"""One module or folder per method. `optimize.catalogue` names them."""
