"""The report page and its charts. They need the `report` extra."""
