"""Pose files, bags, the files of other tools, saved results and exports."""
