"""What a design assumes, and where the data speak against that."""

from collections.abc import Iterator

import numpy as np

from .base import Model, of_model


@of_model("missed-visits", "note")
def missed_visits(model: Model) -> Iterator[str]:
    """Subjects with missed visits are kept by the mixed model, which assumes that dropout depends
    only on what was observed."""
    pooled = model.problem.sample.pooled
    if incomplete := int(np.isnan(pooled).any(axis=1).sum()):
        yield (
            f"{incomplete:,} of {len(pooled):,} subjects lack a visit. The mixed model "
            "keeps them, and assumes that dropout depends only on what was observed (missing at "
            "random)."
        )
