import subprocess
import sys

import pytest

import gpirs
import gpirs_sim.study


@pytest.mark.parametrize("package", [gpirs, gpirs_sim, gpirs_sim.study])
def test_every_listed_name_loads_and_no_other(package):
    for name in package.__all__:
        assert package.__getattr__(name).__name__.endswith(name)
    assert not hasattr(package, "absent")


def test_a_bare_import_is_light_and_reaches_the_files():
    script = "import sys, gpirs; assert 'numpy' not in sys.modules; gpirs.files.load_channels"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
