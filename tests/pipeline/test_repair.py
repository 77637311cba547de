import os

import pytest

from directpos.pipeline.repair import is_cut_off


@pytest.mark.usefixtures("plan")
def test_file_is_whole_until_it_loses_a_byte(tmp_path):
    path = tmp_path / "data" / "walk.nc"
    assert not is_cut_off(path)
    for size in (path.stat().st_size - 1, 100, 0):
        os.truncate(path, size)
        assert is_cut_off(path)
