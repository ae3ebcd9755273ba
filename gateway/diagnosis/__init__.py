"""What is wrong with a siphon, and what it is doing, from its readings alone."""

from gateway.diagnosis.siphon import Diagnosis

__all__ = ["Diagnosis"]
