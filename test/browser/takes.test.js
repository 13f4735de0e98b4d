import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { MOTION_KEYS } from '../../src/wire/phone.ts';
import { describeInBrowser } from '../support/browser.js';
import { button, choose, field, opener, reads, repeat, shows, soon } from '../support/dashboard.js';
import { file } from '../support/files.js';
import { ADMIN, ask, Inbox, scratch, startHub, until } from '../support/hub.js';
import { consume, produce, take } from '../support/native.js';
import { bytes, hex, str } from '../support/peers.js';
import { describeWith } from '../support/programs.js';
import { columnsOf, takeOf } from '../support/takes.js';
import { freeUdpPort, udp } from '../support/udp.js';

const PYTHON = '/usr/bin/python3';
const hasPandas = spawnSync(PYTHON, ['-c', 'import importlib.util as u; exit(not u.find_spec("pandas"))']).status === 0;
const PANDAS = `
import json, sys, pandas
table = pandas.read_csv(sys.argv[1])
print(json.dumps({
    'other': [name for name in table if table[name].dtype.kind not in 'fi'],
    'rising': bool((table['time'].diff()[1:] > 0).all()),
    'steps': [int((table[name] > 0.5).idxmax()) for name in sys.argv[2:]],
    'marks': table['mark'].dropna().tolist(),
}))`;
const MARKUP = '<img src=x onerror=alert(1)>';

const tick = (page, id) => page.getByRole('checkbox', { name: `Record ${id}`, exact: true });

/** A take's button ignores clicks until the last one has been answered, which a poll may overtake. */
const idle = (page, name) => button(page, name).and(page.locator(':not([aria-busy])'));

async function download(page, name) {
  const [saved] = await Promise.all([page.waitForEvent('download'), button(page, name).click()]);
  return saved;
}

/** Drags a file in from outside the browser. Gives a function that lets go of it. */
async function drag(page, ...files) {
  const devtools = await page.context().newCDPSession(page);
  const data = { items: [], files, dragOperationsMask: 1 };
  const send = (type) => devtools.send('Input.dispatchDragEvent', { type, x: 200, y: 300, data });
  for (const type of ['dragEnter', 'dragOver', 'dragOver']) await send(type);
  return () => send('drop');
}

function named(name, content) {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}

describeInBrowser('takes on the dashboard', (newPage) => {
  const open = opener(newPage);

  describeWith(hasPandas, 'install python3-pandas', 'a researcher', () => {
    test('clicks two phones and a face onto one timeline, with a mark, for pandas', async () => {
      const [hub, port, socket] = [await startHub(), await freeUdpPort(), await udp()];
      const page = await open(hub, { viewport: { width: 1440, height: 900 } });
      await choose(page, 'Live Link Face');
      // The usual port, which the form suggests, may be taken here.
      await field(page, 'Port').fill(String(port));
      await button(page, 'Add this device').click();
      let isUp = false;
      repeat((frame) => {
        const [number, values] = [Buffer.alloc(4), Buffer.alloc(4 * 61)];
        number.writeUInt32BE(frame);
        values.writeFloatBE(Number(isUp), 4 * 17);
        return socket.send(
          port,
          bytes(6, str('id'), str('Face'), number, hex('00000000 0000003c 00000001'), 61, values),
        );
      });
      await until(() => hub.streams()[0]?.frames > 0);
      const [{ id }] = hub.streams();
      const face = await consume(hub.at, { id });
      const phones = [];
      for (const id of ['left', 'right']) phones.push(await produce(hub.at, { id, keys: MOTION_KEYS }));
      // The phones feel the step when the face was captured, however long this machine took to pass that on.
      let steps = 0;
      const follow = async () => {
        for (;;) {
          const [{ values, time }] = await take(face, 1);
          const motion = MOTION_KEYS.map((key) => (key === 'ax' ? values[17] : Number(key === 'qw')));
          await Promise.all(phones.map((phone) => phone.send(motion, time)));
          steps += values[17];
        }
      };
      follow().catch(() => {});

      for (const each of [id, 'left', 'right']) await tick(page, each).check();
      await button(page, 'Record 3 streams').click();
      await shows(page, '.running', /\d{3} frames/);
      await button(page, 'Mark').click();
      await shows(page, '.running', '1 mark, last: mark 1');
      isUp = true;
      await until(() => steps > 20);
      await button(page, 'Stop').click();
      await button(page, 'Download or replay').click();
      await shows(page, '.take', /\d( s)? · [\d.]+ [KM]iB/);
      const saved = await download(page, 'CSV');

      const columns = ['left.ax', 'right.ax', `${id}.JawOpen`];
      const { steps: rows, ...rest } = JSON.parse(execFileSync(PYTHON, ['-c', PANDAS, await saved.path(), ...columns]));
      expect(rest).toEqual({ other: ['mark'], rising: true, marks: ['mark 1'] });
      expect(Math.min(...rows)).toBeGreaterThan(0);
      expect(Math.max(...rows) - Math.min(...rows)).toBeLessThanOrEqual(1);
      expect([saved.suggestedFilename().endsWith('.csv'), page.errors]).toEqual([true, []]);
    });
  });

  test('a room is recorded whole, and marked and stopped from any page or tab', async () => {
    const hub = await startHub({ room: ['party?seats=2'] });
    const seat = await produce(hub.at, { id: 'party.2', keys: ['sx'] });
    repeat(() => seat.send([0.5]));
    const page = await open(hub);
    await page.locator('.row.stream[title=party]').press('Space');
    await field(page, 'Name of the take').fill(MARKUP);
    await page.keyboard.press('Enter');
    await shows(page, '.running', /\d frames/);
    await page.keyboard.press('m');
    await shows(page, '.running', '1 mark, last: mark 1');

    await button(page, 'Compare').click();
    await page.reload();
    await shows(page, '.running', MARKUP);
    expect(await tick(page, 'party').isChecked()).toBe(true);
    await page.keyboard.press('Control+m');
    await page.keyboard.press('m');
    await shows(page, '.running', '2 marks, last: mark 2');

    const phone = await open(hub, { viewport: { width: 390, height: 750 }, hasTouch: true, isMobile: true });
    await field(phone, 'Label of the next mark').pressSequentially('=<b>mmm');
    await button(phone, 'Mark').tap();
    await shows(page, '.running', '3 marks, last: =<b>mmm');
    await button(phone, 'Stop').tap();
    await shows(phone, '.saved', `Saved “${MARKUP}”`);
    await page.locator('#recording-bar').waitFor({ state: 'hidden' });

    await button(page, 'Takes').click();
    await shows(page, '.take strong', MARKUP);
    const table = columnsOf(readFileSync(await (await download(page, 'CSV')).path(), 'utf8'));
    expect(Object.keys(table)).toEqual(['time', 'party.2.sx', 'mark']);
    expect(table.mark.filter(Boolean)).toEqual(['mark 1', 'mark 2', "'=<b>mmm"]);
    expect(await phone.evaluate(() => document.documentElement.scrollWidth)).toBe(390);
    expect([...page.errors, ...phone.errors]).toEqual([]);
  });

  test('says why a take was refused or empty, and gives many single recordings one line', async () => {
    const hub = await startHub({ maxRecordings: 3 });
    for (const id of 'abcd') await produce(hub.at, { id, keys: ['x'] });
    const page = await open(hub);
    for (const id of 'abcd') await tick(page, id).check();
    await button(page, 'Record 4 streams').click();
    await shows(page, '#ticks .notice', '--max-recordings');
    await tick(page, 'd').uncheck();
    await button(page, 'Record 3 streams').click();
    await button(page, 'Stop').click();
    await shows(page, '.saved', 'No frames came, so “a, b, c” was not saved.');

    for (const id of 'abc') {
      await page.locator(`.row.stream[title=${id}]`).click();
      await shows(page, '#stream-name', id);
      await button(page, '● Record').click();
    }
    await shows(page, '#recording-bar', 'Recording 3 streams, each to its own file.');
    await button(page, '■ Stop').click();
    await soon(() => page.locator('.running strong').allTextContents()).toEqual(['a', 'b']);
  });

  test('lists takes by the page, replays and stops one, and shows what goes wrong', async () => {
    const stateDir = scratch();
    const path = (name) => join(stateDir, 'recordings', `${name}.mcap`);
    mkdirSync(join(stateDir, 'recordings'));
    const steps = [0, 1, 600].map((time) => ['arm', time, { x: 7 }]);
    for (let at = 10; at < 34; at++) writeFileSync(path(`b${at}`), takeOf(steps, `take ${at}`));
    writeFileSync(path('c'), '\x89MCAP0\r\nnot really');
    writeFileSync(path('a'), takeOf(steps, 'oldest'));
    const hub = await startHub({ stateDir });
    await produce(hub.at, { id: 'arm', keys: ['x'] });
    const page = await open(hub);
    await button(page, 'Takes').click();
    await shows(page, '#takes', '1 to 25 of 26');
    await shows(page, '.take:first-child .notice', /\w/);
    await button(page, 'Older').click();
    await shows(page, '.take', /oldest10:00 · /);

    await idle(page, 'Replay').click();
    await shows(page, '.take', 'is live, so the replay\'s ids start with "replay."');
    await idle(page, 'Stop replay').click();
    await shows(page, '.take', 'The replay has ended.');
    expect(hub.stream('replay.arm')?.online).toBeFalsy();
    await idle(page, 'Replay').click();
    await button(page, 'View replay.arm').waitFor();
    await until(() => hub.stream('replay.arm')?.online);
    await produce(hub.at, { id: 'replay.arm', keys: ['x'] });
    await shows(page, '.take .notice', 'is no longer replayed');

    // The file goes between the link and the download.
    await page.route('**/recordings/*', (asked) => {
      truncateSync(path('a'));
      return asked.continue();
    });
    const listed = await (await hub.get('/api/takes?before=b')).text();
    await page.route('**/takes.list', (asked) => asked.fulfill({ body: listed }));
    await button(page, 'CSV').click();
    await shows(page, '.take .notice', 'There is no such recording.');
  });

  test("one stream's CSV has its exact readings, unless it is asked for resampled", async () => {
    const stateDir = scratch();
    mkdirSync(join(stateDir, 'recordings'));
    const steps = [528, 540].map((light, at) => ['board', at / 5, { light }]);
    writeFileSync(join(stateDir, 'recordings/a.mcap'), takeOf(steps));
    const page = await open(await startHub({ stateDir }), { viewport: { width: 390, height: 750 } });
    await button(page, 'Takes').click();
    await page.getByLabel('CSV rows a second').selectOption('10');
    const readings = async (name) =>
      columnsOf(readFileSync(await (await download(page, name)).path(), 'utf8'))['board.light'];
    expect(await readings('CSV')).toEqual([528, 540]);
    expect(await readings('Resampled CSV')).toEqual([528, 534, 540]);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);
  });

  test('a mark that comes too late says so until that is closed', async () => {
    const hub = await startHub();
    await produce(hub.at, { id: 'a', keys: ['x'] });
    await ask(hub, 'record.start', { ids: ['a'] });
    const page = await open(hub);
    await page.route('**/record.mark', async (asked) => {
      await ask(hub, 'record.stop');
      await page.locator('#recording-bar').waitFor({ state: 'hidden' });
      await asked.continue();
    });
    await button(page, 'Mark').click();
    await page.getByText('“mark 1” may not have been marked.').waitFor();
    await button(page, 'Close').click();
    await page.locator('#recording-bar').waitFor({ state: 'hidden' });
  });

  test('a long table goes straight to the disk, by a link that the page does not fetch', async () => {
    const stateDir = scratch();
    mkdirSync(join(stateDir, 'recordings'));
    const steps = [0, 201].map((time) => ['arm', time, { x: 7 }]);
    writeFileSync(join(stateDir, 'recordings/long.mcap'), takeOf(steps, 'long'));
    const hub = await startHub({ stateDir });
    const page = await open(hub);
    await button(page, 'Takes').click();
    await shows(page, '.take', '3:21');
    await page.getByLabel('CSV rows a second').selectOption('1000');
    const saved = await download(page, 'CSV');
    await shows(page, '.take', 'The download starts when the hub has read the whole take.');
    expect([new URL(saved.url()).host, saved.suggestedFilename()]).toEqual([hub.at, 'long.csv']);
    expect(readFileSync(await saved.path(), 'utf8')).toBe('time,arm.x,mark\n0,7,\n201,7,\n');
    expect([saved.url().includes(ADMIN), page.errors]).toEqual([false, []]);
  });

  test('an upload shows how much has gone, and after Cancel leaves no take and makes way for the next', async () => {
    const hub = await startHub();
    // Passes all on to the hub but the first upload, which stalls as on a bad link once the buffers are full.
    const stalled = new Inbox();
    const link = createServer((near) => {
      const far = connect(hub.port, '127.0.0.1');
      for (const socket of [near, far]) socket.on('error', () => {});
      far.pipe(near);
      near.on('data', (chunk) => {
        far.write(chunk);
        if (chunk.includes('POST /api/takes/big.csv')) stalled.add(near.pause());
      });
      near.on('close', () => far.destroy());
    });
    await once(link.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void link.close());
    const page = await open({ at: `127.0.0.1:${link.address().port}` });
    await button(page, 'Takes').click();
    const input = page.locator('#upload input');
    const big = named('big.csv', 'x\n1\n');
    truncateSync(big, 200 * 2 ** 20);
    await input.setInputFiles(big);
    const socket = await stalled.next();
    await shows(page, '#upload', 'Sending “big.csv”');
    const share = await until(() => field(page, 'Sent so far').evaluate(({ value }) => value));
    expect(share).toBeLessThan(0.5);
    await button(page, 'Cancel').click();
    await shows(page, '#upload .notice', '“big.csv” was not played. It was cancelled.');
    expect([await field(page, 'Sent so far').count(), await button(page, 'Cancel').count()]).toEqual([0, 0]);
    socket.resume();

    await input.setInputFiles(named('small.csv', 'x\n1\n2\n'));
    await shows(page, '#upload', '“small.csv” is now a take, of 2 frames.');
    await soon(() => page.locator('.take strong').allTextContents()).toEqual(['small']);
  });

  test('plays a dropped file, states the limit first, and passes on what the reader says', async () => {
    const hub = await startHub();
    const page = await open(hub);
    await button(page, 'Takes').waitFor();
    const drop = await drag(page, named('wave ö#1.csv', `x,y\n${'3,4\n'.repeat(6000)}`));
    await shows(page, '#drop', 'up to 256 MiB');
    await drop();
    await shows(page, '#upload', 'No times were found');
    await button(page, 'View wave ö#1').click();
    await reads(page, 'y', '4.00');

    const uploads = [];
    page.on('request', (request) => request.url().includes('/api/takes/') && uploads.push(request.url()));
    const huge = file('');
    truncateSync(huge, 300 * 2 ** 20);
    await (await drag(page, huge))();
    await shows(page, '#upload .notice', 'It has 300 MiB, over the limit of 256 MiB.');
    rmSync(huge);
    await (await drag(page, file('1'), file('2')))();
    await shows(page, '#upload .notice', 'Give one file at a time.');
    expect(uploads).toEqual([]);

    const [chooser] = await Promise.all([page.waitForEvent('filechooser'), button(page, 'Play a file').click()]);
    const answered = page.waitForResponse('**/api/takes/*');
    await chooser.setFiles({ name: `${MARKUP}.png`, mimeType: 'image/png', buffer: hex('89504e470d0a1a0a 0000000d') });
    const { error } = await (await answered).json();
    await shows(page, '#upload .notice', `“${MARKUP}.png” was not played. ${error.message}`);
    expect([error.code, await page.locator('.take').count()]).toEqual(['bad_file', 1]);
  });
});
