"""The engines that run a term tree on losses."""
