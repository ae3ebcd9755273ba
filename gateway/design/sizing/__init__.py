"""Sizing: how many pipes, and how large."""

from gateway.design.sizing.choosing import size

__all__ = ["size"]
