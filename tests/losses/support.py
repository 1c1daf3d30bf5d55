"""Plain views of what a source gives the engines."""

from itertools import pairwise

import numpy as np
import pytest

from helios_dsl.diagnostics import HeliosError
from helios_dsl.losses.findings import notes_on
from helios_dsl.losses.reading import read_losses
from helios_dsl.terms.needs import Needs

EVERY_COLUMN = Needs(columns=None)


def occurrences(losses, needs=EVERY_COLUMN):
    """For each trial, for each occurrence in order, the losses of its rows."""
    trials = []
    for layout in losses.batches(needs).layouts():
        assert layout.first == len(trials)
        starts = range(len(layout.loss) + 1) if layout.occurrence_starts is None else layout.occurrence_starts
        rows = [layout.loss[start:end].tolist() for start, end in pairwise(starts)]
        trials += [rows[start:end] for start, end in pairwise(layout.trial_starts)]
    return trials


def totals(losses):
    return [sum(map(sum, trial)) for trial in occurrences(losses)]


def mean(losses):
    return np.average(totals(losses), weights=losses.batches(Needs()).trials.weights)


def layout_of(losses):
    (layout,) = losses.batches(EVERY_COLUMN).layouts()
    return layout


def dates(losses):
    return [str(date) for layout in losses.batches(Needs()).layouts() for date in layout.dates]


def labels(column):
    codes, spellings = column.coded
    return [spellings[code] for code in codes]


def notes_of(losses, period=None):
    if hasattr(losses, "notes"):
        return losses.notes
    batches = losses.batches(Needs(period))
    return [*batches.notes, *notes_on([layout.findings for layout in batches.layouts()])]


def said(losses):
    """Each note's text, by its code."""
    notes = notes_of(losses)
    return {note.code: "\n".join(str(each) for each in notes if each.code == note.code) for note in notes}


def refusal(source, **options):
    with pytest.raises(HeliosError) as caught:
        occurrences(read_losses(source, **options))
    return str(caught.value)


def warnings_of(losses):
    notes = notes_of(losses)
    return "\n".join(text for text in map(str, notes) if text.startswith("warning"))
