"""Private: the result type, raw and CSV files, plots and comparison."""
