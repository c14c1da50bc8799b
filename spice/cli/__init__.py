"""Private: arguments and printing."""
