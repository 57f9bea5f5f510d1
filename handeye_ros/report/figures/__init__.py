"""The figures of the page, and the charts and scenes that they are drawn in."""
