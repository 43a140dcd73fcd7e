"""`anneal`: a search over one list of voyages, for full cargoes."""
