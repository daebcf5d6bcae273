"""Attachments: their content, MIME multipart bodies, and XOP."""
