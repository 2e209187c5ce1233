"""Relaxations of a problem: the SDP and the low-rank programs."""
