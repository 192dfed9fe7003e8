"""results/report.html: one file that needs no network."""
