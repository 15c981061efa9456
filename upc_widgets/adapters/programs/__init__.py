"""What Stan and JAGS share: an interpreter over all draws at once, and the rules that read its trace."""
