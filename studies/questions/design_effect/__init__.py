"""`design-effect`: how much clustering inflates the variance, measured and by formula."""
