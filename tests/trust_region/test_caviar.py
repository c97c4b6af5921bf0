"""The reader of CAVIAR ground truth, on small files in its layout."""

import kalman_arrays as ka
import numpy as np
import pytest

SAMPLE = """<dataset name="Praça">
  <frame number="3"><objectlist/></frame>
  <frame number="4">
    <objectlist>
      <object id="1"><box h="9" w="4" xc="10" yc="20"/></object>
      <object id="2"><box h="9" w="4" xc="70" yc="80"/></object>
    </objectlist>
    <grouplist><group id="1"><box h="9" w="64" xc="40" yc="50"/></group></grouplist>
  </frame>
  <frame number="6"><objectlist><object id="1"><box xc="12.5" yc="21"/></object></objectlist></frame>
</dataset>"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "truth.xml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "windows-1252"])
def test_a_track_with_a_gap(path, encoding):
    path.write_text(f'<?xml version="1.0" encoding="{encoding}"?>{SAMPLE}', encoding=encoding)
    frame, track = ka.examples.read_caviar(str(path), 1)
    assert frame.tolist() == [4, 5, 6]
    np.testing.assert_array_equal(track, [[10, 20], [np.nan, np.nan], [12.5, 21]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "cannot be read as XML"),
        ("x,y\n1,2\n", "cannot be read as XML"),
        (SAMPLE[:200], "cannot be read as XML.*line 6"),
        ("<html/>", "starts with <html>"),
        ("<dataset/>", "has no <frame>"),
        ('<!DOCTYPE dataset [<!ENTITY a "1">]>' + SAMPLE, "declares entities"),
        (SAMPLE.replace("12.5", "12,5"), "frame 6, person 1: <box> has xc='12,5'"),
        (SAMPLE.replace("12.5", "nan"), "xc='nan'"),
        (SAMPLE.replace(' yc="21"', ""), "has no yc"),
        (SAMPLE.replace('<box xc="12.5" yc="21"/>', ""), "has no <box>"),
        (SAMPLE.replace('id="2"', 'id="1"'), "twice in frame 4"),
        (SAMPLE.replace('number="6"', 'number="6000000000"'), "spans frames"),
    ],
    ids=range(12),
)
def test_a_wrong_file(path, text, message):
    path.write_text(text, encoding="utf-8")
    with pytest.raises(ka.ModelError, match=message):
        ka.examples.read_caviar(path, 1)


def test_wrong_arguments(path):
    with pytest.raises(ka.ModelError, match="does not exist"):
        ka.examples.read_caviar(path, 1)
    with pytest.raises(ka.ModelError, match="is not a file"):
        ka.examples.read_caviar(path.parent, 1)
    path.write_text(SAMPLE, encoding="utf-8")
    with pytest.raises(ka.ModelError, match=r"holds 1 \(2 frames\), 2 "):
        ka.examples.read_caviar(path, 9)
    with pytest.raises(ka.ModelError, match="beyond the limit of 100"):
        ka.examples.read_caviar(path, 1, max_bytes=100)
