import { breathe } from '../../core/turns.js';
import { roundTime } from '../../wire/frame-json.js';
import { keyNames } from '../../wire/keys.js';
import { quoted } from '../../wire/text.js';
import { textCell } from '../csv/writer.js';
import { MAX_COLUMNS } from '../limits.js';
import { badFile } from '../recording.js';
import { Lane } from './lane.js';
import type { Spool } from './spool.js';

/** Where nothing at all happens for longer than this, the rows are left out. A clock that was set could make billions. */
const LONGEST_SILENCE = 60;
export const PIECE_CHARACTERS = 64 * 1024;

export function headerOf(lanes: readonly Pick<Lane, 'track' | 'keys'>[]): string {
  const count = lanes.reduce((sum, { keys }) => sum + keys.length, 0);
  if (count > MAX_COLUMNS)
    throw badFile(`The table would have ${count} columns; the limit is ${MAX_COLUMNS}. Pick a stream with --stream.`);
  const wanted = lanes.flatMap(({ track: { id }, keys }) => keys.map((key) => (id ? `${id}.${key}` : key)));
  // The table's own two names go first, so that a key has to give way to them.
  const names = keyNames(['time', 'mark', ...wanted]).slice(2);
  return `time,${names.map(textCell).join(',')},mark\n`;
}

/** One CSV table of all streams, in pieces. Its rows are at whole multiples of 1 / `rate` on the recording's clock. */
export async function* alignedCsv(
  spool: Spool,
  rate: number,
  notice: (message: string) => void,
): AsyncIterable<string> {
  const lanes: Lane[] = [];
  for (const track of spool.tracks) lanes.push(await Lane.of(track, rate));
  const { marks } = spool;
  let text = headerOf(lanes);
  let marked = 0;
  let silences = 0;
  const rowOf = (time: number): number => Math.round(time * rate);
  const nextMark = (): number => marks[marked]?.time ?? Number.POSITIVE_INFINITY;
  const nextEvent = (): number => lanes.reduce((first, { next }) => Math.min(first, next), nextMark());

  for (let row = rowOf(nextEvent()); ; row++) {
    const time = row / rate;
    let cells = '';
    let lastEvent = marks[marked - 1]?.time ?? Number.NEGATIVE_INFINITY;
    for (const lane of lanes) {
      const reading = lane.reach(time);
      if (reading) await reading;
      cells += lane.cells(time);
      lastEvent = Math.max(lastEvent, lane.last);
    }
    const labels: string[] = [];
    while (rowOf(nextMark()) <= row) labels.push(marks[marked++]?.label ?? '');
    const next = nextEvent();
    if (labels.length === 0 && next - lastEvent > LONGEST_SILENCE && rowOf(next) > row && /^,*$/.test(cells)) {
      if (next === Number.POSITIVE_INFINITY) break;
      silences++;
      row = rowOf(next) - 1;
      continue;
    }
    text += `${roundTime(time)}${cells},${textCell(labels.join(' | '))}\n`;
    if (text.length >= PIECE_CHARACTERS) {
      yield text;
      text = '';
    }
    const turn = breathe();
    if (turn) await turn;
  }
  yield text;

  if (silences > 0)
    notice(`The table has no rows where all streams were silent for over a minute (${silences} in all).`);
  for (const { track, disordered } of lanes) {
    const whose = track.id ? ` of ${quoted(track.id)}` : '';
    if (disordered > 0) notice(`Frames${whose} that go back in time are left out (${disordered} in all).`);
    const { dropped, reset } = track.missingAtEnd;
    if (reset || dropped > 0)
      notice(`Frames${whose} were dropped after its last row (${reset ? 'an unknown number' : `${dropped} in all`}).`);
  }
}
