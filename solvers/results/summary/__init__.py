"""What is said about one plan, in the terminal, a notebook, a page and a workbook alike."""
