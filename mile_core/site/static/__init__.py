"""The course as files that need no server: every chart that a slider can reach is ready-made."""
