"""The command line: parse, call a flow or the warehouse, print. Heavy imports wait inside the commands."""
