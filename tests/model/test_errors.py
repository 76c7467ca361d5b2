import json
import pickle

import pytest

from gpirs.errors import MissingToolError, import_extra


def test_a_missing_extra_says_how_to_install_it():
    assert import_extra("json", "dask") is json
    with pytest.raises(MissingToolError, match=r'gpirs_absent.*pip install "gpirs\[dask\]"'):
        import_extra("gpirs_absent", "dask")


def test_the_error_survives_the_way_back_from_a_worker():
    error = pickle.loads(pickle.dumps(MissingToolError("iverilog", "apt install iverilog")))
    assert str(error).endswith("To install it: apt install iverilog")
