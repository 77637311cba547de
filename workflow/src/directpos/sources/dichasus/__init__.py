"""The DICHASUS channel sounder's datasets (University of Stuttgart)."""
