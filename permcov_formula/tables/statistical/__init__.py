"""The files of SAS, SPSS and Stata."""
