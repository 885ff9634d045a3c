"""Delta tables: their schemas, reads and writes, and the ledger that publishes a run's commits together."""
