"""Text, workbooks and DataFrames as tables of cells."""
