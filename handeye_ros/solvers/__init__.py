"""Solvers for `a[i] @ X = X @ b[i]`."""

METHODS = (
    "dqopt", "dq2steps", "dqconvrlx", "dq2ndord", "dq2ndord_lambda", "dqitr",
    "dqopt_resultant", "dqopt_sturm", "daniilidis", "dqnlopt", "chvecopt", "quatvecopt",
)  # fmt: skip
