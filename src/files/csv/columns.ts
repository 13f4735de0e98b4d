/** What each column of a table is for, judging by its name and its first cells. */
import { quoted } from '../../wire/text.js';
import { badFile, type ReadOptions } from '../recording.js';
import { listed } from '../streams.js';
import { isText, isValue } from './header.js';
import { isCountName, markedKey } from './header-names.js';
import { looksNumeric, roughly } from './numbers.js';
import { isComment, type Row, SPACES } from './rows.js';
import { isTimeName, isTimeUnit, mayBeTemperature, mentionsTime, unitIn } from './time-names.js';
import { looksLikeTime } from './times.js';

/** The cells that are looked at, so that a wide header over many short rows takes little memory. */
const SAMPLE_CELLS = 2 ** 18;

export interface Layout {
  header: Row;
  units?: Row;
  /** The first rows of data. */
  body: string[][];
  separator: string;
  titles?: string[];
  /** What a message calls a row; "Line" unless given. */
  rowName?: string;
}

export interface Column {
  index: number;
  name: string;
  unit: string;
  cells: string[];
  purpose: 'key' | 'time' | 'count' | 'text' | 'skipped' | 'empty';
  /** It is the time because the user said so, or because it was guessed to be. */
  chosen?: 'told' | 'guessed';
}

const same = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

function purposeOf(
  { name, unit, cells }: Omit<Column, 'purpose'>,
  { skip = [] }: ReadOptions,
  timeless: boolean,
): Column['purpose'] {
  const filled = cells.filter(Boolean);
  const [numbers = 0, times = 0, texts = 0] = [looksNumeric, looksLikeTime, isText].map(
    (is) => filled.filter(is).length,
  );
  if (skip.some((each) => same(each, name))) return 'skipped';
  if (markedKey(name) !== undefined) return 'key';
  if (isCountName(name)) return 'count';
  if (times > Math.max(numbers, texts)) return timeless ? 'text' : 'time';
  // A bare t may be a temperature; a time does not go down.
  const falls = (): boolean =>
    cells.some((cell, row) => Number.parseFloat(cell) < Number.parseFloat(cells[row - 1] ?? cell));
  const isTime = mayBeTemperature(name) ? isTimeUnit(unit) : isTimeName(name) && !(name === 't' && falls());
  if (!timeless && isTime) return 'time';
  if (texts > numbers) return 'text';
  return name === '' && numbers === 0 ? 'empty' : 'key';
}

/** "ChipTimeUS" may be a clock and "reaction time" is none. Only the values can tell: a clock's keep rising. */
function runsLikeAClock({ name, unit, cells }: Column): boolean {
  if (markedKey(name) !== undefined || !mentionsTime(name)) return false;
  const values = cells.filter(Boolean).map(roughly);
  const steps = values.slice(1).map((value, row) => value - (values[row] as number));
  const rising = steps.filter((step) => step > 0);
  // In a long run, one step back is a counter that started over.
  if (steps.filter((step) => !(step >= 0)).length > steps.length / 100 || 4 * rising.length < steps.length)
    return false;
  if ((values[0] ?? 0) > 1e9 && /unix|epoch/i.test(name)) return true;
  const even = rising.length > 1 && Math.max(...rising) < 1.5 * Math.min(...rising);
  // Whole numbers with no unit are ticks of an unknown length, unless they are as large as Unix times.
  const unix = /^1\d{9}(\d{3}){0,3}$/.test(cells[0] ?? '');
  const measured = unix || unitIn(`${name} ${unit}`) !== undefined || !values.every(Number.isInteger);
  return measured && (even || rising.length >= 7 || (rising.length > 1 && /stamp/i.test(name)));
}

const ticksOf = ({ cells }: Column): number => new Set(cells.filter(Boolean)).size;

function onlyRises(column: Column): boolean {
  const values = column.cells.filter(Boolean).map(roughly);
  return ticksOf(column) > 1 && !values.some((value, row) => value < (values[row - 1] ?? value));
}

/** Where no name is plainly the time's, the values may show which column is. */
function guessTime(columns: readonly Column[], { notice }: ReadOptions): void {
  const times = columns.filter(({ purpose }) => purpose === 'time');
  const keys = columns.filter(({ purpose }) => purpose === 'key');
  const doubtful = keys.filter(({ name, unit }) => mayBeTemperature(name) && unit === '');
  const rising = doubtful.find(onlyRises);
  // A temperature can rise for long too, so any surer time that moves at all comes first.
  const isRivalled = times.some((time) => ticksOf(time) > 1);
  const guess = (times.length === 0 ? keys.find(runsLikeAClock) : undefined) ?? (isRivalled ? undefined : rising);
  const finer = rising && times.every((time) => ticksOf(time) < ticksOf(rising)) ? rising : undefined;
  const passedOver = times.length === 0 ? doubtful[0] : finer;
  if (guess && keys.length > 1) Object.assign(guess, { purpose: 'time', chosen: 'guessed' });
  else if (passedOver) notice(`${quoted(passedOver.name)} is read as a key. If it is the time, give --time.`);
}

function toldColumn(columns: Column[], told: string): Column | undefined {
  return (
    columns.find(({ name }) => name === told) ??
    columns.find(({ name }) => same(markedKey(name) ?? name, told)) ??
    (/^\d+$/.test(told) ? columns[Number(told) - 1] : undefined)
  );
}

export function columnsOf({ header, units, body, separator }: Layout, options: ReadOptions): Column[] {
  const names = header.record.map((name) => name.trim());
  const bare = names[0]?.replace(separator === SPACES ? /^(#|%|\/\/)\s*(?=.)/ : /^#\s*/, '') ?? '';
  if (separator === SPACES || isTimeName(bare)) names[0] = bare;
  const labelled = body.every(([first = '']) => !isValue(first));
  const rows = body
    .filter((record) => (record.length > 1 || names.length === 1) && (labelled || !isComment(record)))
    .slice(0, SAMPLE_CELLS / names.length);
  const timeless = options.time === 'none' && !names.includes('none');
  const columns = names.map((name, index): Column => {
    const cells = rows.map((record) => record[index]?.trim() ?? '');
    const column = { index, name, unit: units?.record[index] ?? '', cells };
    return { ...column, purpose: purposeOf(column, options, timeless) };
  });
  if (timeless) return columns;

  if (options.time !== undefined) {
    const told = toldColumn(columns, options.time);
    if (!told) throw badFile(`--time ${quoted(options.time)} must name one of its columns: ${listed(names)}.`);
    Object.assign(told, { purpose: 'time', chosen: 'told' });
  } else guessTime(columns, options);
  return columns;
}
