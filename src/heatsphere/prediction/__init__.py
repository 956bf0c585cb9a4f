"""All that follows the verdict: the chosen model is fitted, explained and saved, and applied to new samples."""
