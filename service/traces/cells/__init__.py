"""The cells of a column, and how they are read as numbers, dates or names."""
