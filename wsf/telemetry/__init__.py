"""What we tell an operator: spans, metrics and the audit log."""
