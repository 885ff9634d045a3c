"""The Delta tables: schemas, reads, writes and the run ledger."""
