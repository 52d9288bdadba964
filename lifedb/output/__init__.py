"""Tables, exports, pictures and reports."""
