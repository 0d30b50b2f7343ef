"""Service Requests and the DCC's replies, as typed objects. JSON is one encoding of them."""
