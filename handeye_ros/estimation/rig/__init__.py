"""Several sensors at once: pairs of streams are fitted as links, and one solve joins the links."""
