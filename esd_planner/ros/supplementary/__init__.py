"""The node that flies the supplementary UAV."""
