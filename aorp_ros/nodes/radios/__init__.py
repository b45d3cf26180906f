"""Nodes that connect real radios: signal strength in, queue status in, data across."""
