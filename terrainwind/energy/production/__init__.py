"""What operating turbines tell of the wind: cleaning, the long term and the calibration."""
