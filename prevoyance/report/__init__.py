"""The HTML report and the Excel workbook of a run."""
