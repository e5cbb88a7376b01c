"""Scheduling, refresh, approval, rollout and metrics."""
