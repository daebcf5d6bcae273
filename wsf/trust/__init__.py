"""Who we are, whom we trust, and what each partner is allowed."""
