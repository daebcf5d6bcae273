"""WS-Security: keys, trust, mechanisms and the processors that apply them."""
