"""One section of the report for each study: `write(page, results)`."""
