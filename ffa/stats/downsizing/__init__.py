"""Three parameter sets that stand for an ensemble (Sikorska-Senoner, Schaefli and Seibert 2020)."""
