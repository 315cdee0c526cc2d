"""Fits of the joint model."""
