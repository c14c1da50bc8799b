"""Private: runs equations on NumPy arrays or as compiled vector code. Knows no circuits."""
