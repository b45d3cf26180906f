"""Queues, a moving robot and true channels."""
