"""How a fit describes its results, as plain data that the page, the report, JSON and CSV all walk."""
