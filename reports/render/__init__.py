"""How any document or plot is set: as HTML, PDF or plain text."""
