"""Sending Service Requests from the page: their forms, their results, and copies of them."""
