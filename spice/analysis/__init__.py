"""Private: operating point, sweeps, transient, AC, measurements and the control language."""
