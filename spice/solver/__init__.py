"""Private: the MNA matrix, sparse LU, Newton-Raphson and its rescue ladder. Knows no netlists."""
