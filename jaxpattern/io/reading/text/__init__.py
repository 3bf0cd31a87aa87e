"""From a file's bytes to lines, cells and numbers, for every reader."""
