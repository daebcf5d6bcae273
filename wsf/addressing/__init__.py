"""WS-Addressing 1.0 and 2004/08: headers, endpoint references and correlation."""
