"""ITEM: communities of edges, by seeding and semi-supervised learning (Shang et al.)."""

from neo_opt.methods.item.phases import item

__all__ = ["item"]
