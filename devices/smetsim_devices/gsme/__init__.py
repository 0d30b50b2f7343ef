"""Gas Smart Metering Equipment."""
