"""ITEM: communities of edges, by seeding and semi-supervised learning (Shang et al.)."""

from neo_opt.baselines.item.phases import item

__all__ = ["item"]
