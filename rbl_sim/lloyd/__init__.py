"""The Lloyd cell, its weighted centroid and the deadlock rules of the RBL paper. Onboard code."""
