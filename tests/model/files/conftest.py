import h5py
import numpy as np
import pytest
from scipy.io import savemat


def as_matlab_sees(array):
    array = np.atleast_2d(array)
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    return array


def save_v5(path, variables, compressed):
    shaped = {name: as_matlab_sees(array) for name, array in variables.items()}
    savemat(path, shaped, do_compression=compressed)
    with path.open("r+b") as file:
        file.write(b"MATLAB 5.0 MAT-file, Platform: GLNXA64".ljust(116))


def save_v73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in variables.items():
            array = as_matlab_sees(array).T
            part = array.real.dtype
            if np.iscomplexobj(array):
                array = np.ascontiguousarray(array).view([("real", part), ("imag", part)])
            file[name] = array
            stated = {"float64": "double", "float32": "single"}.get(part.name, part.name)
            file[name].attrs["MATLAB_class"] = np.bytes_(stated)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64".ljust(124) + b"\x00\x02IM")


def save_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


WRITERS = {
    "npy": (".npy", lambda path, variables: np.save(path, *variables.values())),
    "npz": (".npz", lambda path, variables: np.savez_compressed(path, **variables)),
    "hdf5": (".h5", save_hdf5),
    "scipy": (".mat", savemat),
    "v6": (".mat", lambda path, variables: save_v5(path, variables, False)),
    "v7": (".mat", lambda path, variables: save_v5(path, variables, True)),
    "v7.3": (".mat", save_v73),
}


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """`save(format, NAME=array, ...)` writes a new file as that format's own program would."""
    folder = tmp_path_factory.mktemp("saved")
    numbers = iter(range(10**6))

    def write(form, **variables):
        suffix, writer = WRITERS[form]
        path = folder / f"{next(numbers)}{suffix}"
        writer(path, variables)
        return path

    return write


@pytest.fixture(scope="session", params=WRITERS)
def form(request):
    return request.param


@pytest.fixture(scope="session")
def draw():
    """Complex values that differ everywhere, so that any transpose or conjugate shows."""
    return lambda *shape: np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]
