import click
import pytest

from jaxpattern.cli import main


@pytest.mark.parametrize("command", ["fit", "pattern"])
def test_combine_takes_either_spelling(command):
    options = main.get_command(click.Context(main), command).params
    (combine,) = (option.type for option in options if option.name == "combine")
    assert combine("weighted-sum") == combine("weighted_sum") == "weighted_sum"
    with pytest.raises(click.BadParameter, match="'weighted-mean' is not one of"):
        combine("weighted-mean")
