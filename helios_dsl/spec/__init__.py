"""A file as it was written: frozen classes in closed unions, with names unresolved and amounts unevaluated.

`syntax/to_spec.py` makes these from text. Every reader of wording matches on them, and ends in `assert_never`.
"""

# ruff: noqa: F403
from helios_dsl.spec.amounts import *
from helios_dsl.spec.base import *
from helios_dsl.spec.chains import *
from helios_dsl.spec.clauses import *
from helios_dsl.spec.conditions import *
from helios_dsl.spec.models import *
from helios_dsl.spec.statements import *
from helios_dsl.spec.terms import *
