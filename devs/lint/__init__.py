"""Warnings about models that break no rule, but are almost surely wrong."""
