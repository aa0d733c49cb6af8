"""Fine prices for parallel machines: a curve for each kind, in cells shorter than a job."""
