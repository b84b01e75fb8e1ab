"""Follows live Ntrip streams, and hands each station's epochs to a sink."""
