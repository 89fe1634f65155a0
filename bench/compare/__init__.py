"""wpmm beside its peers, in one run."""
