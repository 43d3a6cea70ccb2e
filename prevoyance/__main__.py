"""`python -m prevoyance`, for machines where the scripts folder is not on the path."""

from importlib.metadata import entry_points

if __name__ == "__main__":
    (command,) = set(entry_points(group="console_scripts", name="prevoyance"))
    command.load()()
