/** A table may hold several sensors' rows, with a column that says whose each row is. */
import { quoted } from '../../wire/text.js';
import { type ReadOptions, sayUnused } from '../recording.js';
import { listed } from '../streams.js';
import type { Column } from './columns.js';

const NAMES_A_SENSOR = /^(sensor|device|node|source|stream|channel)[ _]?(id|name|type)?$/i;
/** With numbers in it, a plain `sensor` is likelier the reading itself. */
const NUMBERS_A_SENSOR = /^(sensor|device|node)[ _]?id$/i;

const labelsOf = ({ cells }: Column): string[] => [...new Set(cells)].filter(Boolean);

/** A few labels keep coming back, row after row. Those of an activity last longer, and a note leaves rows empty. */
function takesTurns(column: Column): boolean {
  const { cells } = column;
  const changes = cells.filter((cell, row) => row > 0 && cell !== cells[row - 1]).length;
  return cells.every(Boolean) && 4 * changes >= cells.length && 2 * labelsOf(column).length <= changes + 1;
}

/** A test of which rows to read: those that `--stream` names, or else all, with a notice if that mixes sensors. */
export function sensorFilter(columns: readonly Column[], options: ReadOptions): (record: readonly string[]) => boolean {
  const { stream, notice } = options;
  const texts = columns.filter(({ purpose }) => purpose === 'text' || (purpose === 'skipped' && stream !== undefined));
  const likely = [
    ...texts.filter(({ name }) => NAMES_A_SENSOR.test(name)),
    ...columns.filter(({ name, purpose }) => purpose === 'key' && NUMBERS_A_SENSOR.test(name)),
    ...texts.filter(takesTurns),
  ];
  if (stream === undefined)
    return watch(likely, notice, (first) => `read one at a time, as with --stream ${quoted(first)}`);

  const labelIn = ({ cells }: Column): string | undefined =>
    cells.includes(stream) ? stream : cells.find((cell) => cell.toLowerCase() === stream.toLowerCase());
  const column = [...likely, ...texts].find(labelIn) ?? likely[0];
  if (!column) {
    sayUnused(options, ['stream'], 'a file with one stream');
    return () => true;
  }
  const label = labelIn(column);
  if (label === undefined)
    notice(`The first rows have no ${quoted(stream)} under ${quoted(column.name)}, only ${listed(labelsOf(column))}.`);
  const wanted = label ?? stream;
  const others = likely.filter((each) => each !== column);
  const watchOthers = watch(others, notice, () => 'split the file by that column first');
  return (record) => record[column.index]?.trim() === wanted && watchOthers(record);
}

/** Looks at every row, since a sensor may start far down. All are kept, because the labels may be something else. */
function watch(
  columns: readonly Column[],
  notice: ReadOptions['notice'],
  cure: (first: string) => string,
): (record: readonly string[]) => boolean {
  let watched = columns.map((column) => ({ column, first: '' }));
  return (record) => {
    for (const each of watched) {
      const label = record[each.column.index]?.trim();
      if (!label) continue;
      each.first ||= label;
      if (label === each.first) continue;
      const labels = listed([...new Set([each.first, label, ...labelsOf(each.column)])]);
      notice(
        `Rows with ${labels} under ${quoted(each.column.name)} are mixed in one stream. ` +
          `If those are different sensors, ${cure(each.first)}.`,
      );
      watched = [];
      break;
    }
    return true;
  };
}
