"""Many runs: sweeps, rankings, frontiers and Monte Carlo."""
