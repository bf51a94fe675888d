"""Reading text files."""

import pytest

from devs.text import TextError, read_text


def test_a_path_may_be_text(tmp_path):
    path = tmp_path / "note.txt"
    with pytest.raises(TextError, match="cannot be read"):
        read_text(str(path))
    path.write_text("café", encoding="utf-16")
    assert read_text(str(path)) == "café"
