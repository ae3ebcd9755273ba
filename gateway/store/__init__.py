"""The data folder: journal, outbox and history. `gateway.store.archive` reads it."""
