<?xml version="1.0" encoding="UTF-8"?>
<Request xmlns="http://www.dccinterface.co.uk/ServiceUserGateway" schemaVersion="5.4">
  <Header>
    <RequestID>90-B3-D5-1F-30-01-00-00:00-DB-12-34-56-78-90-A1:1</RequestID>
    <CommandVariant>1</CommandVariant>
    <ServiceReference>4.1</ServiceReference>
    <ServiceReferenceVariant>4.1.1</ServiceReferenceVariant>
  </Header>
  <Body>
    <ReadInstantaneousImportRegisters/>
  </Body>
</Request>
