import pytest

from gpirs.problem.layout import Layout


def test_two_layers_by_hand():
    layout = Layout(antennas=2, users=3, groups=[[2, 0]])
    assert (layout.shared, layout.streams) == (2, 5)
    assert layout.user_of.tolist() == [0, 1, 2, 2, 0, 0, 1, 2]
    assert layout.stream_of.tolist() == [0, 0, 0, 1, 1, 2, 3, 4]
    assert layout.decodes.argmax(axis=1).tolist() == layout.stream_of.tolist()
    assert layout.pending.astype(int).tolist() == [
        *[[1, 1, 1, 1, 1]] * 3,
        *[[0, 1, 1, 1, 1]] * 2,
        [0, 0, 1, 1, 1],
        [0, 1, 1, 1, 1],  # user 1 is in no group, so the group's stream stays as interference
        [0, 0, 1, 1, 1],
    ]


def test_equal_layouts_are_one_key():
    assert len({Layout(6, 4, [[0, 1]]), Layout(6, 4, ((0, 1),)), Layout(6, 4)}) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 4), "antennas must be from 1"),
        ((129, 4), "limit of 128"),
        ((6, 65), "limit of 64"),
        ((6.0, 4), "whole number"),
        ((6, True), "whole number"),
        ((6, 4, [(0, 1), (1, 2)]), "overlap: user 1"),
        ((6, 4, [(0, 0)]), "overlap: user 0"),
        ((6, 4, [(3, 4)]), "users are 0 to 3"),
        ((6, 4, [(-1, 0)]), "users are 0 to 3"),
        ((6, 4, [()]), "empty"),
        ((6, 4, (0, 1)), "lists of user indices"),
        ((6, 4, "0,1"), "lists of user indices"),
        ((6, 4, [(0.5, 1)]), "lists of user indices"),
    ],
)
def test_bad_layouts(arguments, message):
    with pytest.raises(ValueError, match=message):
        Layout(*arguments)
