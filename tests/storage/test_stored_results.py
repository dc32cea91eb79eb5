"""What users pickled with a released version opens whole. The files are never written anew."""

import pickle

import numpy as np
import pytest

from tests.datasets import DATA

STORED = pickle.loads((DATA / "designs_v1.pickle").read_bytes())


@pytest.mark.parametrize("name", STORED)
def test_the_numbers_are_the_stored_ones(name):
    entry = STORED[name]
    results = pickle.loads(entry["results"])
    for column, values in entry["summary_frame"].items():
        np.testing.assert_allclose(results.summary_frame()[column].astype(float), values)
