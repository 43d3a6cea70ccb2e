"""What every work-stoppage study shares: what the extract lets us observe, laws, terms and valuation."""
