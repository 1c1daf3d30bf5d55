"""Numbers, money, currencies and dates as text. Contracts, tables and OED files share these; none loads numpy."""
