"""A view shows the elements that NumPy's would."""

import random

import numpy as np
import pytest

from gpirs.arrays.formats import Format
from gpirs.arrays.views import Buffer, Kind, View


def whole(*shape):
    buffer = Buffer(Kind.LOG, shape, Format(19, 7))
    return View.of(buffer), np.arange(buffer.size).reshape(shape)


def shown(view):
    return np.broadcast_to(view.elements(), view.shape)


def random_key(draw, shape):
    key = []
    for length in shape[: draw.randint(0, len(shape))]:
        first = draw.randrange(length)
        part = slice(first, draw.randint(first + 1, length + 1))
        key += [None] * (draw.random() < 0.2)
        key.append(draw.choice([first, first - length, part, slice(first - length, None)]))
    return tuple(key)


def wander(draw, view, array):
    for _ in range(draw.randint(1, 4)):
        step, shape = draw.randrange(4), array.shape
        if step == 0:
            order = draw.sample(range(array.ndim), array.ndim)
            view, array = view.transposed(*order), array.transpose(order)
        elif step == 1:
            shape = (2,) * draw.randint(0, 1) + tuple(3 if n == 1 else n for n in shape)
            view, array = view.broadcast(shape), np.broadcast_to(array, shape)
        elif array.ndim == 2 and shape[0] == shape[1]:
            view, array = view.diagonal(), array.diagonal()
        else:
            key = random_key(draw, shape)
            view, array = view[key], np.asarray(array[key])
    return view, array


def test_slices_transposes_diagonals_and_broadcasts_in_any_order():
    draw = random.Random(0)
    for _ in range(1000):
        shape = draw.choice([(4, 4), (1, 1), (3, 4, 4), (5,), (2, 1, 3), ()])
        view, array = wander(draw, *whole(*shape))
        np.testing.assert_array_equal(shown(view), array, strict=True)


def test_a_view_through_another_is_the_one_after_the_other():
    draw = random.Random(1)
    for _ in range(1000):
        inner, array = wander(draw, *whole(4, 4))
        outer, places = wander(draw, *whole(*array.shape))
        np.testing.assert_array_equal(shown(inner.through(outer)), array.ravel()[places])


@pytest.mark.parametrize("key", [3, -4, slice(0, 3, 2), slice(2, 2), (0, 0, 0)])
def test_what_a_loop_with_strides_cannot_select_is_refused(key):
    with pytest.raises(IndexError):
        whole(3, 3)[0][key]


def test_a_broadcast_does_not_shrink():
    with pytest.raises(ValueError, match="does not broadcast"):
        whole(3, 3)[0].broadcast((1, 3))
