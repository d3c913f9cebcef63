"""A hundred episodes of the cellar, with every kind of fault among them."""

import pytest

from tests.cellar.episode import play
from tests.cellar.kinds.table import KINDS
from tests.cellar.summary import failures


@pytest.mark.parametrize("kind", sorted(KINDS))
def test_one_fault_neither_harms_nor_darkens(kind):
    assert failures([play(seed, kind, faults=1) for seed in (0, 1)]) == []


# Each of these pairs needs a protection that no single fault does.
@pytest.mark.parametrize("seed", [32, 159, 181, 294, 383, 497, 737, 1050, 1132, 1660, 1789, 1881, 2672, 2976, 3244])
def test_two_faults_do_not_harm(seed):
    assert play(seed, faults=2).harm == 0


def test_a_current_that_only_the_state_of_charge_shows_is_followed_through_a_silence():
    assert play(4600).harm == 0


@pytest.mark.parametrize("seed", [4027, 8420])
def test_a_reversed_sign_is_found_in_time_from_a_reading_every_30_s(seed):
    assert play(seed).harm == 0


@pytest.mark.parametrize("seed", [64, 109, 131])
def test_a_reversed_sign_is_found_across_a_restart_and_in_the_wrong_unit(seed):
    assert play(seed, kind="reversed_current", faults=2).harm == 0


@pytest.mark.parametrize("seed", [20194, 20988, 21048, 21336, 22312, 22699, 22737, 22901, 23844])
def test_pairs_of_faults_that_hide_each_other_do_no_harm(seed):
    assert play(seed, faults=2).harm == 0
