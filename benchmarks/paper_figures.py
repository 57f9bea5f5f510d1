"""Figures from Dekel, Härenstam-Nielsen and Caccamo, "Optimal least-squares solution to the hand-eye
calibration problem", CVPR 2020."""

# Table 2, synthetic part: median degrees at the best alpha for rotation, and median centimetres at the best
# alpha for translation.
ERRORS = {
    "random": {
        "dqopt": (0.0523, 0.1786),
        "dq2ndord": (0.0523, 0.1786),
        "dqconvrlx": (0.0523, 0.1786),
        "dq2steps": (0.0532, 0.1846),
        "daniilidis": (0.0524, 0.1809),
        "chvecopt": (0.0491, 0.1689),
        "quatvecopt": (0.0500, 0.1719),
    },
    "circle": {
        "dqopt": (6.29, 40.9),
        "dq2ndord": (6.29, 40.9),
        "dqconvrlx": (6.25, 40.9),
        "dq2steps": (9.02, 42.9),
        "daniilidis": (17.0, 347.0),
        "chvecopt": (6.43, 30.9),
        "quatvecopt": (6.60, 30.4),
    },
    "line": {
        "dqopt": (8.31, 45.0),
        "dq2ndord": (8.31, 45.0),
        "dqconvrlx": (8.25, 45.0),
        "dq2steps": (12.9, 46.2),
        "daniilidis": (21.9, 497.0),
        "chvecopt": (8.65, 34.0),
        "quatvecopt": (8.31, 34.3),
    },
}

# Table 1: mean, standard deviation, least and greatest `(cost - DQOpt's) / (cost + DQOpt's)`, on the authors'
# own recordings. The second standard deviation is printed as "1 × 2.1⁻¹".
COST_GAPS = {
    "dqnlopt": (6.3e-18, 5.8e-16, -3.0e-15, 2.8e-15),
    "dqnlopt, random start": (6.8e-2, 2.1e-1, 4.3e-12, 8.9e-1),
    "dq2ndord": (6.6e-10, 5.4e-9, -2.3e-15, 1.3e-7),
    "dqconvrlx": (2.7e-5, 7.0e-5, 2.15e-12, 5.3e-4),
    "dq2steps": (8.4e-3, 1.6e-2, 2.4e-5, 9.7e-2),
}
