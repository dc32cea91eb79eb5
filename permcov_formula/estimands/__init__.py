"""What is compared between the groups: one file for each estimand."""
