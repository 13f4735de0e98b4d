/** A shape's steps, run on a recording. */
import { badFile, type Entry } from '../../files/recording.js';
import { recognise } from '../../motion/layout.js';
import { SHAPE_OPTIONS, type ShapeOptions, shapeOptionsOf } from '../../motion/options.js';
import { REST_SECONDS, RecentMean, type Rest } from '../../motion/rest.js';
import { Shaper } from '../../motion/shaper.js';
import { badLine, checkOptions } from '../../routes/line.js';
import { FloatwireError } from '../../wire/errors.js';
import { keyNames } from '../../wire/keys.js';
import { say } from '../terminal/output.js';
import { resampled } from './resampled.js';

/** The frames up to the end of the neutral pose wait in memory, since the input may be a pipe. */
const MAX_WAITING_BYTES = 64 * 2 ** 20;
const ENTRY_BYTES = 256;
const MAX_NOTES = 32;

export function fileShapeOf(text: string, zeroAt: number | undefined): ShapeOptions {
  const query = new URLSearchParams(text);
  checkOptions({ options: SHAPE_OPTIONS }, '--shape', query);
  const options = shapeOptionsOf(query);
  if (options.zero.length > 0 && zeroAt === undefined)
    throw badLine('zero= needs a neutral pose. Say where the file has one, as in --zero-at 0.');
  return options;
}

/** Reads as far as the end of the neutral pose, and gives that with the entries that it has read. */
async function findRest(entries: AsyncIterator<Entry>, zeroAt: number): Promise<[Rest, Entry[]]> {
  const read: Entry[] = [];
  const rest = new Map<string, number>();
  let mean: RecentMean | undefined;
  let start: number | undefined;
  let bytes = 0;
  const take = (): void => mean?.rest().forEach((value, name) => void rest.set(name, value));
  for (let next = await entries.next(); !next.done; next = await entries.next()) {
    const entry = next.value;
    read.push(entry);
    bytes +=
      ENTRY_BYTES +
      (entry.type === 'frame' ? entry.values.byteLength : entry.type === 'schema' ? 64 * entry.keys.length : 0);
    if (bytes > MAX_WAITING_BYTES)
      throw badFile(`--zero-at must lie in the first ${MAX_WAITING_BYTES / 2 ** 20} MiB of frames.`);
    if (entry.type === 'schema') {
      take();
      const names = keyNames(entry.keys);
      mean = new RecentMean(names, recognise(names));
    }
    if (entry.type !== 'frame') continue;
    start ??= entry.time + zeroAt;
    if (entry.time >= start + REST_SECONDS) break;
    if (entry.time >= start) mean?.add(entry.values, 0);
  }
  take();
  if (rest.size === 0) throw badFile(`The file has no frames in the half second from ${zeroAt} s on (--zero-at).`);
  return [rest, read];
}

async function* rejoined(read: Entry[], others: AsyncIterator<Entry>): AsyncIterable<Entry> {
  yield* read.splice(0);
  for (let next = await others.next(); !next.done; next = await others.next()) yield next.value;
}

/** Says what it assumes. A key that matches nothing anywhere in the file is an error. */
export async function* shaped(
  input: AsyncIterable<Entry>,
  options: ShapeOptions,
  zeroAt?: number,
): AsyncIterable<Entry> {
  const entries = input[Symbol.asyncIterator]();
  const said = new Set<string>();
  let shaper: Shaper | undefined;
  let misses: Map<string, string> | undefined;
  try {
    const [rest, read] = zeroAt === undefined ? [undefined, []] : await findRest(entries, zeroAt);
    const shape = (entry: Entry): Entry => {
      if (entry.type === 'frame')
        return { ...entry, values: (shaper as Shaper).apply(entry.values, entry.time).slice() };
      if (entry.type === 'reset') shaper?.restart();
      if (entry.type !== 'schema') return entry;
      const next = new Shaper(keyNames(entry.keys), options, rest);
      if (shaper) next.resume(shaper);
      shaper = next;
      misses = new Map([...(misses ?? next.misses)].filter(([pattern]) => next.misses.has(pattern)));
      for (const note of next.notes) if (said.size < MAX_NOTES && !said.has(note) && said.add(note)) say(note);
      return { ...entry, keys: next.names };
    };
    for await (const entry of resampled(rejoined(read, entries), options)) yield shape(entry);
  } finally {
    await entries.return?.();
  }
  if (misses?.size) throw new FloatwireError('unknown_key', [...misses.values()].join(' '));
}
