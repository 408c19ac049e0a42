"""Levelling, profiles, regions, particles and figures."""
