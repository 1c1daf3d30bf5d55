- id: helios-check
  name: helios check
  description: Check reinsurance contracts for errors, failed examples and slips of the pen.
  entry: helios check --strict
  language: python
  files: \.helios$
  require_serial: true

- id: helios-fmt
  name: helios fmt
  description: Put reinsurance contracts in the canonical layout.
  entry: helios fmt
  language: python
  files: \.helios$
