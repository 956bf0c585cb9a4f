"""The protocol: plan tasks, split, fit and score, and gather the statistics into `Results`."""
