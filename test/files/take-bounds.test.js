import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fileShapeOf, shaped } from '../../src/cli/takes/shaped.ts';
import { Scratch } from '../../src/files/takes/scratch.ts';
import { admin } from '../support/control.js';
import { scratch, startHub, until } from '../support/hub.js';
import { produce } from '../support/native.js';
import { counting, keysOf } from '../support/peers.js';
import { aligned } from '../support/takes.js';

test('a hub that gets more marks than a file holds goes on in a new file, and loses none', async () => {
  const stateDir = scratch();
  const hub = await startHub({ stateDir });
  const [control, source] = [await admin(hub), await produce(hub.at, { id: 'a', keys: ['x'] })];
  async function record(count) {
    await source.send([count]);
    await until(async () => (await control.ask('record.list')).result.recordings[0].frames === count);
  }
  await control.ask('record.start', { ids: ['a'] });
  await record(1);
  const labels = keysOf(10_020);
  for (let from = 0; from < labels.length; from += 20)
    await Promise.all(labels.slice(from, from + 20).map((label) => control.ask('record.mark', { label })));
  await record(2);
  await control.ask('record.stop');

  const [folder, files] = [join(stateDir, 'recordings'), []];
  for (const name of readdirSync(folder)) {
    const { columns } = await aligned(readFileSync(join(folder, name)), 1);
    files.push(columns.mark.flatMap((cell) => cell?.split(' | ') ?? []));
  }
  expect(files.map(({ length }) => length).sort((a, b) => a - b)).toEqual([20, 10_000]);
  expect(files.flat().sort()).toEqual(labels.sort());
});

test("a long take's temporary file has no name while it is in use, so a crash cannot leave it", async () => {
  const folder = scratch();
  const [aside, content] = [new Scratch(folder), counting(3 * 2 ** 20)];
  const at = await aside.put(content);
  expect(readdirSync(folder)).toEqual([]);
  expect(content.equals(Buffer.from(await aside.get(at, content.length)))).toBe(true);
  await aside.close();
  await expect(new Scratch(join(folder, 'missing')).put(content)).rejects.toThrow('needs a temporary file');
});

test('a neutral pose that lies beyond the first 64 MiB is refused before the rest is read', async () => {
  const [keys, values] = [keysOf(4096), new Float32Array(4096)];
  let read = 0;
  async function* entries() {
    yield { type: 'schema', keys };
    for (; read < 8000; read++) yield { type: 'frame', time: read, values };
  }
  const output = shaped(entries(), fileShapeOf('', 7000), 7000);
  await expect(output.next()).rejects.toThrow('first 64 MiB');
  expect(read * values.byteLength).toBeLessThan(64 * 2 ** 20);
});
