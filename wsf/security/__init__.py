"""The WS-Security steps: seal a message by a policy, and check one against a policy."""
