"""Local steps guided by sensitivities: repair, trimming and the continuous trust-region search."""
