"""Robust least squares that knows no sensor."""
