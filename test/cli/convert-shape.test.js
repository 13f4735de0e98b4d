import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { file } from '../support/files.js';
import { scratch } from '../support/hub.js';
import { consume, produce, take } from '../support/native.js';
import { cli } from '../support/programs.js';
import { startRouter } from '../support/routes.js';

const KEYS = ['EyeBlinkLeft', 'EyeBlinkRight', 'HeadYaw'];
const rows = Array.from({ length: 20 }, (_, row) => [row / 8, row < 8 ? 0.5 : 0.75, row % 2, row / 16]);
const csv = () => file([['time', ...KEYS], ...rows].join('\n'));

async function convert(...flags) {
  const { code, stdout, stderr } = await cli(['convert', csv(), '-', ...flags]).done;
  return { code, stderr, frames: stdout.split('\n').flatMap((line) => (line && JSON.parse(line).values) || []) };
}

test('convert --shape gives what the hub gives, and says what it assumed', async () => {
  const steps = 'smooth=1,0.5&mirror=1&gain=Head*:2';
  const { hub } = await startRouter({ shape: `out?from=raw&${steps}` });
  const out = await consume(hub.at, { id: 'out', delivery: 'queue' });
  const raw = await produce(hub.at, { id: 'raw', keys: KEYS });
  const start = Date.now() / 1000 - 10;
  for (const [time, ...values] of rows) raw.send(values, start + time);
  const live = (await take(out, rows.length)).flatMap(({ values }) => [...values]);
  const { frames, stderr } = await convert('--shape', steps);
  expect(frames.flatMap(Object.values)).toEqual(live.map((value) => expect.closeTo(value, 1)));
  expect(stderr).toContain('Taken as blendshapes');
});

test('--zero-at takes half a second as neutral, also for the frames before it', async () => {
  const { frames } = await convert('--zero-at', '0.25', '--shape', 'keys=EyeBlinkLeft');
  expect(frames.flatMap(Object.values)).toEqual(rows.map(([time]) => (time < 1 ? 0 : 0.5)));
});

test.each([
  [['--shape', 'mirrror=1'], 2, 'Did you mean "mirror"?'],
  [['--shape', 'zero=HeadYaw'], 2, '--zero-at'],
  [['--shape', 'gain=HeadYew:2'], 1, 'No key matches "HeadYew" in gain. Did you mean "HeadYaw"?'],
  [['--shape', 'keys=HeadYew'], 1, 'Did you mean "HeadYaw"?'],
  [['--zero-at', '60'], 1, 'no frames in the half second from 60 s on'],
])('%j is refused, and leaves no file', async (flags, code, message) => {
  const output = join(scratch(), 'out.csv');
  expect(await cli(['convert', csv(), output, ...flags]).done).toMatchObject({
    code,
    stderr: expect.stringContaining(message),
  });
  expect(existsSync(output)).toBe(false);
});
