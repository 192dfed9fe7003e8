"""The reference for the wake models: turbines as actuator discs in the RANS solve."""
