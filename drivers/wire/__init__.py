"""Bytes apart from their meaning: links, replies, framing, silence and traces."""
