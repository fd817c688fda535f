"""Every note that a result or a table can carry, worded in one place.

A note's code is the name of the function that words it. Other code asks for that code,
and never searches the text.
"""

from ._note import Note, remarks_among, texts, warn_of, warnings_among

__all__ = ["Note", "remarks_among", "texts", "warn_of", "warnings_among"]
