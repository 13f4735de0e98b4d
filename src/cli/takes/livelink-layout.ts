/** The CSV that Live Link Face saves with a take, which importers for Unreal, Blender and Maya expect. */
import { extname } from 'node:path';
import { LineEncoder, type TextLayout } from '../../files/line-encoder.js';
import { badFile, type Encoder } from '../../files/recording.js';
import { FACE_KEYS, otherSide } from '../../motion/face.js';
import { facesByRank, recognise } from '../../motion/layout.js';
import { FloatwireError } from '../../wire/errors.js';
import { quoted } from '../../wire/text.js';

/** Unlike the app's packets, its files have Right before Left for the directions of the jaw and the mouth. */
const COLUMNS = FACE_KEYS.map((key) => (/^(Jaw|Mouth)(Left|Right)$/.test(key) ? otherSide(key) : key));
const HEADER = `Timecode,BlendShapeCount,${COLUMNS}\n`;
/** Thousandths of a frame, at 60 frames a second. */
const TICKS = 60_000;
const DAY = 86400 * TICKS;

/** `HH:MM:SS:FF.fff`. A Unix time gives its time of day in UTC. */
function timecode(time: number): string {
  const ticks = ((Math.round(time * TICKS) % DAY) + DAY) % DAY;
  const seconds = Math.floor(ticks / TICKS);
  const clock = [seconds / 3600, (seconds / 60) % 60, seconds % 60, (ticks % TICKS) / 1000];
  return `${clock.map((part) => String(Math.floor(part)).padStart(2, '0')).join(':')}.${String(ticks % 1000).padStart(3, '0')}`;
}

function some([first = '', ...more]: readonly string[]): string {
  return quoted(first) + (more.length > 0 ? ` and ${more.length} more` : '');
}

/** `notice` hears once of each kind of thing that the layout cannot hold. */
export function liveLinkEncoder(path: string, notice: (message: string) => void): Encoder {
  if (extname(path).toLowerCase() !== '.csv')
    throw new FloatwireError(
      'bad_option',
      `With --layout livelink, the file to write must end in .csv, unlike ${path}.`,
    );
  const said = new Set<string>();
  const once = (kind: string, message: string): void => {
    if (!said.has(kind)) notice(message);
    said.add(kind);
  };

  function layout(keys: readonly string[]): TextLayout {
    const [face] = facesByRank(recognise(keys));
    const places = COLUMNS.map((key) => face?.keys.get(key));
    const missing = COLUMNS.filter((_, index) => places[index] === undefined);
    const others = keys.filter((_, at) => !places.includes(at));
    return {
      header: HEADER,
      row({ time, values }) {
        if (!face)
          throw badFile(`--layout livelink needs a face, with keys such as JawOpen, but these are ${some(keys)}.`);
        if (missing.length > 0) once('missing', `The recording lacks ${some(missing)}, written as 0.`);
        if (others.length > 0) once('others', `Live Link Face's layout has no column for ${some(others)}.`);
        const numbers = places.map((at) => (at === undefined ? 0 : (values[at] as number)));
        if (!numbers.every(Number.isFinite)) once('finite', 'NaN and infinities are written as 0.');
        const cells = numbers.map((number) => (Number.isFinite(number) ? number : 0).toFixed(10));
        return `${timecode(time)},${COLUMNS.length},${cells}\n`;
      },
    };
  }
  // Importers know no comment lines. A loss shows as a jump in the timecode.
  return new LineEncoder({ layout, loss: () => '' });
}
