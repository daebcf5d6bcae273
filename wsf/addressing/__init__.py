"""WS-Addressing 1.0: headers, endpoint references and correlation."""
