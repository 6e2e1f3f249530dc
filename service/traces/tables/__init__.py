"""From a table to its series: which rows are data, and what each column is for."""
