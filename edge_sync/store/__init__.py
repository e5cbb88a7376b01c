"""SQLite: counts, plans, the rollout journal and the audit trail."""
