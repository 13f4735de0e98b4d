// What docs/security.md and docs/admin.md promise, where no test of a single part would notice a break.
import { once } from 'node:events';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { streamToken } from '../../src/access/tokens.ts';
import { targetOf } from '../../src/cli/flags/hub-flags.ts';
import { endpointsOf } from '../../src/hub/endpoints.ts';
import { StateFolder } from '../../src/hub/state.ts';
import { makeCertificate } from '../support/certificates.js';
import { admin, openControl } from '../support/control.js';
import { ADMIN, ask, scratch, startHub, until } from '../support/hub.js';
import { consume, produce, startProxy, take } from '../support/native.js';

const [MINUTE, DAY] = [60, 86400];

/** Runs `step` with the date set back. The hub's own clock never follows a date backwards, so only tokens notice. */
async function earlier(seconds, step) {
  const date = vi.spyOn(Date, 'now').mockReturnValue(Date.now() - seconds * 1000);
  try {
    return await step();
  } finally {
    date.mockRestore();
  }
}

describe('a token that expires', () => {
  test('leaves an open connection alone, and stops its client for good at the next cut', async () => {
    const hub = await startHub({ private: true });
    const proxy = await startProxy(hub);
    const token = streamToken(ADMIN, 's', 'consume', Math.floor(Date.now() / 1000) - MINUTE);
    const view = await earlier(DAY, () => consume(proxy.at, { id: 's', token, timeout: 60 }));
    await (await produce(hub.at, { id: 's', keys: ['x'], token: ADMIN })).send([7]);
    expect([...(await take(view, 1))[0].values]).toEqual([7]);
    proxy.cut();
    expect((await view.event('closed')).error).toMatchObject({
      code: 'unauthorized',
      message: 'The token has expired.',
    });
  });

  const LINKS = {
    "a recording's link, after 10 minutes": {
      ages: [8 * MINUTE, 10 * MINUTE + 2],
      make: (hub) => ask(hub, 'record.link', { file: 'a.mcap' }),
      opens: async (hub, { path }) => (await fetch(`http://${hub.at}${path}`)).ok,
    },
    "a phone's link, after 30 days": {
      ages: [29 * DAY, 30 * DAY + 2],
      make: (hub) => ask(hub, 'phone.pair'),
      opens: (hub, { id, path }) =>
        produce(hub.at, { id, keys: ['x'], token: /token=([^&]+)/.exec(path)[1] }).then(
          () => true,
          () => false,
        ),
    },
    "a room's link, after 90 days": {
      ages: [89 * DAY, 91 * DAY + 2],
      make: (hub) => ask(hub, 'rooms.link', { room: 'party' }),
      async opens(hub, { path }) {
        const headers = { authorization: `Bearer ${path.split('#token=')[1]}` };
        const body = JSON.stringify({ player: 'the secret of one phone' });
        return (await fetch(`http://${hub.at}/rooms/party`, { method: 'POST', headers, body })).ok;
      },
    },
  };

  test.each(Object.entries(LINKS))('ends %s', async (_, { ages: [young, old], make, opens }) => {
    const stateDir = scratch();
    mkdirSync(join(stateDir, 'recordings'));
    writeFileSync(join(stateDir, 'recordings', 'a.mcap'), 'some bytes');
    const hub = await startHub({ private: true, stateDir, room: 'party?seats=2' });
    expect(await opens(hub, await earlier(young, () => make(hub)))).toBe(true);
    expect(await opens(hub, await earlier(old, () => make(hub)))).toBe(false);
    expect((await hub.refusal()).code).toBe('unauthorized');
  });
});

test("every address of a private hub wants a token, other than its pages, and another stream's will not do", async () => {
  const PAGES = /^\/($|phone$|assets\/|floatwire\.js$|favicon\.ico$|healthz$|examples\b|clients\b)/;
  const endpoints = Object.entries(endpointsOf({ recordings: { path: scratch() } }));
  // A tunnel's token is in its hello, which access.test.js tries.
  const guarded = endpoints.filter(([path]) => !PAGES.test(path) && !path.startsWith('/native'));
  expect(guarded.map(([path]) => path)).toEqual(expect.arrayContaining(['/api/takes/*', '/recordings/*', '/rooms/*']));
  const hub = await startHub({ private: true, maxFailures: 1000 });
  for (const token of ['', streamToken(ADMIN, 'other', 'produce', 0)]) {
    for (const [path, { method }] of guarded) {
      const headers = token ? { authorization: `Bearer ${token}` } : {};
      const response = await fetch(`http://${hub.at}${path.replace('*', 'a.mcap')}`, { method, headers });
      expect([path, response.status]).toEqual([path, 401]);
    }
  }
});

test("a command has this computer's admin token only for a hub on this computer, unless it is told to", () => {
  onTestFinished(() => vi.unstubAllEnvs());
  for (const name of ['XDG_STATE_HOME', 'LOCALAPPDATA', 'HOME']) vi.stubEnv(name, scratch());
  for (const name of ['FLOATWIRE_TOKEN', 'FLOATWIRE_STATE_DIR']) vi.stubEnv(name, '');
  const state = new StateFolder(undefined);
  const token = state.ensureToken();
  // This only chooses the credentials. Nothing is looked up or connected to.
  const tokenFor = (hub, flags) => targetOf({ hub, ...flags }).token;
  expect(['localhost', '127.0.0.1:99', 'tls://[::1]'].map((hub) => tokenFor(hub))).toEqual([token, token, token]);
  for (const hub of ['friend.example', 'localhost.example', 'tls://friend.example'])
    expect([hub, tokenFor(hub)]).toEqual([hub, undefined]);
  expect(tokenFor('friend.example', { stateDir: state.path })).toBe(token);
});

test("FLOATWIRE_STATE_DIR says where this computer's admin token is, and does not send it to another that --hub names", () => {
  onTestFinished(() => vi.unstubAllEnvs());
  const state = new StateFolder(scratch());
  const token = state.ensureToken();
  vi.stubEnv('FLOATWIRE_STATE_DIR', state.path);
  vi.stubEnv('FLOATWIRE_TOKEN', '');
  vi.stubEnv('FLOATWIRE_HUB', 'own.example');
  // This only chooses the credentials. Nothing is looked up or connected to.
  const tokenFor = (hub, flags) => targetOf({ hub, ...flags }).token;
  for (const hub of ['localhost', '127.0.0.2', '0.0.0.0:99', '[::]', 'unix:hub.sock'])
    expect([hub, tokenFor(hub)]).toEqual([hub, token]);
  for (const hub of ['friend.example', 'wss://friend.example', '127.0.0.1.example', '192.0.2.127'])
    expect([hub, tokenFor(hub)]).toEqual([hub, undefined]);
  expect(tokenFor('friend.example', { stateDir: state.path })).toBe(token);
  // The two variables together are one setup, as where containers share the folder.
  expect(tokenFor(undefined)).toBe(token);
  vi.stubEnv('FLOATWIRE_TOKEN', 'given on purpose');
  expect(tokenFor('friend.example')).toBe('given on purpose');
});

test('only a trusted proxy can vouch for a client that has no certificate', async () => {
  const { certFile } = await makeCertificate('studio');
  const statusWith = async (options, scheme) => {
    const hub = await startHub({ tlsClientCa: certFile, ...options });
    return (await fetch(`http://${hub.at}/healthz`, { headers: { 'x-forwarded-proto': scheme } })).status;
  };
  expect(await statusWith({}, 'https')).toBe(403);
  expect(await statusWith({ trustProxy: '127.0.0.1' }, 'http')).toBe(403);
  expect(await statusWith({ trustProxy: '127.0.0.1' }, 'https')).toBe(200);
});

// A Unix socket holds far less than a TCP one, so fewer events fill it.
test.skipIf(process.platform === 'win32')(
  'a follower that does not read is told exactly how many events it missed, and then gets new ones',
  async () => {
    const unix = join(scratch(), 'hub.sock');
    const hub = await startHub({ unix });
    const follower = openControl(hub, connect(unix));
    await follower.ask('auth', { token: ADMIN });
    await follower.ask('events.follow');
    follower.socket.pause();
    const control = await admin(hub);
    // Each of these characters takes four bytes, so the marks add up to 2.5 MiB.
    const [count, label] = [3000, '🎬'.repeat(200)];
    await Promise.all(Array.from({ length: count }, () => control.ask('record.mark', { label })));
    follower.socket.resume();
    const { event: missed } = await follower.next(({ event }) => event?.type === 'events.missed');
    await control.ask('record.mark', { label: 'later' });
    await follower.next(({ event }) => event?.label === 'later');
    const received = follower.all.filter(({ event }) => event?.label === label).length;
    expect([received + missed.count, missed.count > 0]).toEqual([count, true]);
  },
);

describe('work on whole files is bounded:', () => {
  const CSV = 'time,x\n0,1\n1,2\n';
  const headers = { authorization: `Bearer ${ADMIN}` };
  const upload = async (hub, name) =>
    (await fetch(`http://${hub.at}/api/takes/${name}`, { method: 'POST', headers, body: CSV })).json();

  test('a third upload is refused until one of two has ended', async () => {
    const stateDir = scratch();
    const folder = join(stateDir, 'recordings');
    mkdirSync(folder);
    const hub = await startHub({ stateDir, commandTimeout: 90, handshakeTimeout: 90 });
    const unfinished = ['a.csv', 'b.csv'].map((name) => {
      const post = request(`http://${hub.at}/api/takes/${name}`, { method: 'POST', headers }).on('error', () => {});
      onTestFinished(() => post.destroy());
      post.write(CSV);
      return post;
    });
    await until(() => readdirSync(folder).length === 2);
    expect((await upload(hub, 'c.csv')).error.code).toBe('busy');
    expect((await once(unfinished[0].end(), 'response'))[0].statusCode).toBe(200);
    expect((await upload(hub, 'c.csv')).frames).toBe(2);
  });

  test('a ninth replay is refused until one of eight has stopped', async () => {
    const hub = await startHub();
    const files = [];
    for (const name of 'abcdefghi') files.push((await upload(hub, `${name}.csv`)).file);
    const play = (file) => ask(hub, 'takes.play', { file, loop: true });
    for (const file of files.slice(0, 8)) expect((await play(file)).file).toBe(file);
    expect((await play(files[8])).error.code).toBe('busy');
    await ask(hub, 'takes.stop', { file: files[0] });
    expect((await play(files[8])).file).toBe(files[8]);
  });
});
