"""Private. Elevation and roughness on a metric grid."""
