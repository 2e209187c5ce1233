"""The searches: methods that find covers. Each is a value in a file or folder of its name."""
