"""Keeping users' text as text in files that a spreadsheet will open."""


def as_text(cell: str) -> str:
    """Put an apostrophe before a cell that a spreadsheet might run as a formula.

    >>> as_text("=1+1"), as_text("mast 4")
    ("'=1+1", 'mast 4')
    """
    return f"'{cell}" if cell.startswith(tuple("=+-@")) or cell[:1].isspace() else cell
