import pytest

from esd_planner.files.decoding import decoded


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_every_usual_encoding_gives_the_same_text(encoding):
    assert decoded("record: Flüge".encode(encoding)) == "record: Flüge"


def test_a_stray_byte_leaves_the_rest_of_a_utf_8_file_whole():
    assert decoded(b"# 20 \xb0C\n" + "record: Flüge".encode()) == "# 20 °C\nrecord: Flüge"
