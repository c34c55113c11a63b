"""The mark on a report and a summary that are out of date. It can be taken off again, and counts in no hash."""

#: Results folders hold this text, and with other words in its place they would count as edited.
_NOTICE = "The study has changed since this was made. Run it to its end."
#: By the file's name: the text after which the mark stands, and the mark.
_MARKS = {
    "report.html": (
        b"<main>\n",
        f'<aside class="verdict failed"><p><strong>Out of date.</strong> {_NOTICE}</p></aside>\n',
    ),
    "summary.json": (b"{\n", f'  "out_of_date": "{_NOTICE}",\n'),
}
MARKED_FILES = tuple(_MARKS)


def with_mark(name: str, content: bytes, out_of_date: bool) -> bytes:
    """The content of a file of this name, with the mark or without.

    >>> plain = b'{\\n  "verdict": "good"\\n}'
    >>> marked = with_mark("summary.json", plain, True)
    >>> b"out_of_date" in marked, with_mark("summary.json", marked, False) == plain
    (True, True)
    """
    place, mark = _MARKS[name]
    plain = content.replace(place + mark.encode(), place, 1)
    return plain.replace(place, place + mark.encode(), 1) if out_of_date else plain
