"""The service's side of WS-SecureConversation."""
