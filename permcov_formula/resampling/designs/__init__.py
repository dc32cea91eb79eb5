"""One file for each design: how to draw, the limit covariance, and what can be tested."""
