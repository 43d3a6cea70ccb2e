"""Speed and accuracy, measured against peers in one run: `make bench`."""
