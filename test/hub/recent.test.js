import { once } from 'node:events';
import { connect } from 'node:net';
import { Duplex } from 'node:stream';
import { connect as connectTls } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { makeCertificate } from '../support/certificates.js';
import { repeat } from '../support/dashboard.js';
import { hello, sent } from '../support/edges.js';
import { ADMIN, ask, startHub, until } from '../support/hub.js';
import { produce } from '../support/native.js';

test('a sparkline follows the key that moves, passes over a clock, and is no consumer', async () => {
  const hub = await startHub();
  const source = await produce(hub.at, { id: 'a,b', keys: ['time', 'still', 'broken', 'wave'] });
  repeat((frame) => source.send([1000 * frame, 5, frame % 2 ? Number.NaN : Infinity, frame % 7]));
  const { id, values } = await until(async () => {
    const lines = await ask(hub, 'streams.sparklines', { ids: ['a,b', 'nobody'] });
    return lines.length === 1 && lines[0].key === 'wave' && lines[0];
  });
  expect([id, values.length, values.every((value) => value < 7)]).toEqual(['a,b', 60, true]);
  expect(hub.streams().map(({ id, consumers }) => [id, consumers])).toEqual([['a,b', 0]]);
  await source.close();
  await until(async () => (await ask(hub, 'streams.sparklines', { ids: ['a,b'] }))[0].values.at(-1) === null);
  for (const ids of [undefined, [{}], Array(65).fill('a')])
    expect((await ask(hub, 'streams.sparklines', { ids })).error.code).toBe('bad_option');
});

test("a connection that says nothing, like a browser's spare one, is no problem; half a request is", async () => {
  const hub = await startHub({ handshakeTimeout: 0.5 });
  const [host, port] = hub.at.split(':');
  const timeOut = (text) => {
    const socket = connect(port, host).resume();
    socket.write(text);
    return once(socket, 'close');
  };
  await Promise.all([timeOut(''), timeOut('GET / HTTP/1.1\r\n')]);
  expect((await ask(hub, 'events.recent')).problems).toMatchObject([
    { code: 'handshake_timeout', count: 1, text: expect.stringContaining('(http,') },
  ]);
});

test("a game's closed tab, which leaves its feedback without a goodbye, is no problem; a vanished device is", async () => {
  const hub = await startHub();
  for (const id of ['party.feedback', 'phone']) {
    const { socket } = await sent(hub, hello({ role: 'produce', id, keys: ['x'] }));
    await until(() => hub.stream(id)?.online);
    socket.resume().end();
    await until(() => !hub.stream(id)?.online);
  }
  expect((await ask(hub, 'events.recent')).problems).toMatchObject([
    { code: 'connection_lost', text: expect.stringContaining('"phone"') },
  ]);
});

test('recent problems are counted when they repeat, bounded, and hold no token', async () => {
  const hub = await startHub({ maxKeys: 1 });
  const refused = (count) =>
    produce(hub.at, { id: 'wide', keys: Array.from({ length: count }, (_, key) => `k${key}`) }).catch(() => {});
  for (let again = 0; again < 3; again++) await refused(2);
  expect((await ask(hub, 'events.recent')).problems).toMatchObject([
    { level: 'warn', code: 'too_many_keys', count: 3, text: expect.stringContaining('There are 2 keys') },
  ]);
  for (let count = 3; count < 60; count++) await refused(count);
  for (let again = 0; again < 2; again++) await produce(hub.at, { id: ADMIN, keys: ['x'] });
  const { problems } = await ask(hub, 'events.recent');
  expect([problems.length, JSON.stringify(problems).includes(ADMIN)]).toEqual([50, false]);
  expect(problems.at(-1).code).toBe('replaced');
});

/** Starts a TLS handshake, and answers the hub's certificate with a fatal alert. */
async function rejectCertificate(hub, alert) {
  const hello = await new Promise((resolve) => {
    const socket = new Duplex({ read() {}, write: (bytes) => resolve(Buffer.from(bytes)) });
    const client = connectTls({ socket, maxVersion: 'TLSv1.2' }).on('error', () => {});
    onTestFinished(() => void client.destroy());
  });
  const [host, port] = hub.at.split(':');
  const socket = connect(port, host);
  socket.write(hello);
  await once(socket, 'data');
  socket.write(Uint8Array.of(0x15, 3, 3, 0, 2, 2, alert));
  await new Promise((resolve) => socket.on('error', () => {}).on('close', resolve));
  return [(await hub.refusal()).message, (await ask(hub, 'events.recent')).problems];
}

const ALERTS = { bad_certificate: 42, certificate_expired: 45, certificate_unknown: 46, unknown_ca: 48 };

test.each(['certificate_unknown', 'bad_certificate'])(
  "a browser's %s for the hub's own certificate is explained in the log, and is no problem",
  async (alert) => {
    expect(await rejectCertificate(await startHub(), ALERTS[alert])).toEqual([
      expect.stringMatching(/usual warning.*Accept/),
      [],
    ]);
  },
);

test.each([
  ['unknown_ca', "the hub's own"],
  ['certificate_expired', "the hub's own"],
  ['certificate_unknown', "the user's"],
])('%s for %s certificate is a problem', async (alert, whose) => {
  const given = whose === "the user's" ? await makeCertificate('studio') : undefined;
  const hub = await startHub(given && { tlsCert: given.certFile, tlsKey: given.keyFile });
  const [, problems] = await rejectCertificate(hub, ALERTS[alert]);
  expect(problems).toMatchObject([{ code: 'tls_failed', text: expect.stringContaining(alert.toUpperCase()) }]);
});
