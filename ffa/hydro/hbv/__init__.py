"""The HBV model, as HBV-light computes it (Seibert and Vis 2012), and its calibration."""
