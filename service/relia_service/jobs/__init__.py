"""Jobs. The job table is the truth; a message on the broker is only a nudge to look at it."""
