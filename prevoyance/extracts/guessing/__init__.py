"""What `init` guesses from bare files. A run never guesses: it reads the closing file."""
