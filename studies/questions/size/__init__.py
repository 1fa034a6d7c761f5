"""`size`: the participants, clusters or duration that a target power needs."""
