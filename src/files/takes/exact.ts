import { breathe } from '../../core/turns.js';
import { floatText } from '../../wire/floats.js';
import { roundTime } from '../../wire/frame-json.js';
import { keyNames } from '../../wire/keys.js';
import { textCell } from '../csv/writer.js';
import type { Mark } from '../marks.js';
import type { SchemaEntry } from '../recording.js';
import { headerOf, PIECE_CHARACTERS } from './align.js';
import type { Missing, Track } from './track.js';

function lossText(side: 'before' | 'after', { dropped, reset }: Missing): string[] {
  return reset || dropped > 0 ? [`(frames dropped ${side} this row: ${reset ? 'unknown' : dropped})`] : [];
}

/** One stream in the columns of an aligned table, in pieces, but with a row for each frame as it came and for each mark. */
export async function* exactCsv(track: Track, marks: readonly Mark[]): AsyncIterable<string> {
  const { keys } = track;
  let text = headerOf([{ track, keys }]);
  let marked = 0;
  let schema: SchemaEntry | undefined;
  let places: (number | undefined)[] = [];
  const cursor = await track.open(track.blocks);
  for (;;) {
    const [{ frame }, mark] = [cursor, marks[marked]];
    if (mark && !(frame && frame.time <= mark.time)) {
      text += `${roundTime(mark.time)}${','.repeat(keys.length)},${textCell(mark.label)}\n`;
      marked++;
    } else if (frame) {
      if (frame.schema !== schema) {
        schema = frame.schema;
        const own = new Map(keyNames(schema.keys).map((key, place) => [key, place]));
        places = keys.map((key) => own.get(key));
      }
      const cells = places.map((place) => (place === undefined ? '' : floatText(frame.values[place] as number)));
      await cursor.advance();
      // A loss has no time, so one at the very end goes into the last frame's row, and makes none of its own.
      const losses = [...lossText('before', frame), ...(cursor.frame ? [] : lossText('after', track.missingAtEnd))];
      text += `${[roundTime(frame.time), ...cells, losses.join(' | ')].join(',')}\n`;
    } else break;
    if (text.length >= PIECE_CHARACTERS) {
      yield text;
      text = '';
    }
    await breathe();
  }
  yield text;
}
