"""Stage 4: the covariance, the prior and the weak directions."""
