"""The distributed-MIMO measurements of the Techtile testbed (KU Leuven, DRAMCO)."""
