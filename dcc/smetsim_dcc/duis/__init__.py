"""DUIS: Service Requests, and what the DCC sends back, as XML."""
