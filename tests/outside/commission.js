// Commissions the default home's ESME and sets its Clock over HTTP, with none of smetsim's code.
// It prints the port on which it takes the DCC's posts, reads its settings as JSON from standard
// input, and ends by printing each request that it sent and each message that came back.
import assert from 'node:assert/strict'
import { createPrivateKey, sign, verify, X509Certificate } from 'node:crypto'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import http from 'node:http'
import { json, text } from 'node:stream/consumers'
import { constructDuis, parseDuis } from '@smartdcc/duis-parser'
import { signDuis, validateDuis } from '@smartdcc/duis-sign-wrap'

const SUPPLIER = '90-B3-D5-1F-30-01-00-00'
const [ESME, CHF] = ['A0', 'A2'].map((end) => `00-DB-12-34-56-78-90-${end}`)
const sent = []
const received = []
const posted = []

const server = http.createServer(async (request, response) => {
  posted.push(await text(request))
  response.end()
  server.emit('posted')
})
await once(server.listen(0, '127.0.0.1'), 'listening')
console.log(server.address().port)
const settings = await json(process.stdin)
const keyFile = (name) => readFileSync(`${settings.keys}/${name}`)

async function read(xml) {
  assert.match(xml, /SignatureValue/)
  received.push(xml)
  return parseDuis('simplified', await validateDuis({ xml }))
}

async function next(wanted) {
  for (;;) {
    while (!posted.length) await once(server, 'posted')
    const { body } = await read(posted.shift())
    if (wanted(body)) return body
  }
}

async function post(service, commandVariant, variant, targetId, counter, body) {
  const header = {
    type: 'request',
    requestId: { originatorId: SUPPLIER, targetId, counter },
    commandVariant,
    serviceReference: variant.split('.').slice(0, 2).join('.'),
    serviceReferenceVariant: variant,
  }
  const unsigned = constructDuis('simplified', { header, body })
  const xml = await signDuis({ xml: unsigned, preserveCounter: true })
  sent.push(xml)
  const options = { method: 'POST', headers: { 'Content-Type': 'application/xml' } }
  const request = http.request(`${settings.url}/api/v1/${service}`, options).end(xml)
  const [response] = await once(request, 'response')
  assert.equal(response.statusCode, 200)
  const reply = await read(await text(response))
  assert.equal(reply.header.responseCode, service === 'serviceS' ? 'I99' : 'I0')
  return reply.body.ResponseMessage
}

async function setClock(variant, name, counter) {
  const request = { [name]: { CurrentDateTime: settings.now, TolerancePeriod: '30' } }
  const { PreCommand } = await post('serviceT', 4, variant, ESME, counter, request)
  const unsigned = Buffer.from(PreCommand.GBCSPayload, 'base64')
  assert.deepEqual([unsigned[0], unsigned.at(-1)], [0xdf, 0])
  const dsaEncoding = 'ieee-p1363'
  const key = createPrivateKey(keyFile('90b3d51f30010000-ds.key'))
  const signature = sign('sha256', unsigned.subarray(1, -1), { key, dsaEncoding })
  const command = Buffer.concat([unsigned.subarray(0, -1), Buffer.from([64]), signature])
  const signed = { SignedPreCommand: { GBCSPayload: command.toString('base64') } }
  await post('serviceS', 5, variant, ESME, counter, signed)

  const body = await next((body) => body.ResponseMessage?.ServiceReferenceVariant === variant)
  const response = Buffer.from(body.ResponseMessage.GBCSPayload, 'base64')
  const meter = { key: new X509Certificate(keyFile('00db1234567890a0-ds.pem')).publicKey, dsaEncoding }
  assert.ok(verify('sha256', response.subarray(1, -65), meter, response.subarray(-64)))
}

await post('serviceS', 1, '8.11', CHF, 1000n, {
  UpdateHANDeviceLog: {
    DeviceID: ESME,
    RequestType: 'Add',
    AddDeviceToCHFWhitelist: {
      JoinTimePeriod: '90',
      InstallCode: '30313233343536373839414243444546',
      ImportMPxN: settings.mpan,
    },
  },
})
await next((body) => body.DCCAlertMessage?.DCCAlertCode === 'N24')
await setClock('8.1.1', 'CommissionDeviceSynchroniseClock', 1001n)
await setClock('6.11', 'SynchroniseClock', 1002n)
console.log(JSON.stringify({ sent, received }))
server.close()
server.closeAllConnections()
