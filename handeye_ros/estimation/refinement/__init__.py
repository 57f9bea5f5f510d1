"""Stage 3: the measurement models, fitted by maximum likelihood."""
