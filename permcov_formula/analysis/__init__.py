"""A problem in, one plain record of the findings out."""
