"""Measures Rubeola and its peers on the same problems, at the same achieved accuracy."""
