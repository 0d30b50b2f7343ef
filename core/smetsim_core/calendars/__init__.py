"""What happens when: the structures of Time Management, Annex A. All times are UTC."""
