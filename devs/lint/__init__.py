"""Warnings about models that are valid but almost certainly wrong."""
