<?xml version="1.0" encoding="UTF-8"?>
<Request xmlns="http://www.dccinterface.co.uk/ServiceUserGateway" schemaVersion="5.4">
  <Header>
    <RequestID>90-B3-D5-1F-30-01-00-00:00-DB-12-34-56-78-90-A0:1</RequestID>
    <CommandVariant>4</CommandVariant>
    <ServiceReference>6.11</ServiceReference>
    <ServiceReferenceVariant>6.11</ServiceReferenceVariant>
  </Header>
  <Body>
    <SynchroniseClock>
      <CurrentDateTime>2024-01-10T12:00:00Z</CurrentDateTime>
      <TolerancePeriod>30</TolerancePeriod>
    </SynchroniseClock>
  </Body>
</Request>
