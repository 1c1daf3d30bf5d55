"""Calling the `helios` command in this process."""

import json

from click.testing import CliRunner

from helios_dsl.cli import helios


def call(*arguments, status=0, **options):
    done = CliRunner().invoke(helios, [str(each) for each in arguments], catch_exceptions=False, **options)
    assert done.exit_code == status, done.output
    return done


def call_json(*arguments, **options):
    return json.loads(call(*arguments, "--format", "json", **options).stdout)
