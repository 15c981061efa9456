"""The grammar, functions and distributions of JAGS and BUGS, whose statements have no order."""
