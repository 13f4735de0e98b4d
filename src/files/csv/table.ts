import { keyNames } from '../../wire/keys.js';
import { quoted } from '../../wire/text.js';
import { badFile, type ReadEntry, type ReadOptions } from '../recording.js';
import { listed } from '../streams.js';
import { type Clock, clocksOf, titleClock } from './clock.js';
import { type Column, columnsOf, type Layout } from './columns.js';
import { markedKey } from './header-names.js';
import { CellProblem, isMissing, looksNumeric, NumberReader } from './numbers.js';
import { isBlank, isComment, type Row } from './rows.js';
import { sensorFilter } from './sensors.js';
import { mayBeTemperature } from './time-names.js';

/** A float32 holds every whole number up to here. */
const EXACT_UP_TO = 2 ** 24;

/** Says what a float32 will not hold of these keys. */
function sayRounded(keys: readonly Column[], notice: ReadOptions['notice']): void {
  const large = keys.find(({ cells }) =>
    cells.some((cell) => /^\d+(\.\d+)?$/.test(cell) && Number(cell) > 100 * EXACT_UP_TO),
  );
  if (large) notice(`${quoted(large.name)} is rounded to the 7 digits of a float32. If it is the time, give --time.`);
  if (keys.some(({ name }) => /^(latitude|longitude)\b/i.test(name)))
    notice('Latitude and longitude are rounded to the 7 digits of a float32, which is up to about a metre.');
}

/** Makes frames of one table's rows. */
export class Table {
  readonly keys: string[];
  readonly header: string[];
  private readonly purposes: Column['purpose'][];
  private readonly keyColumns: number[];
  /** Columns that have been empty so far. If text comes in one before any number, it is a column of notes. */
  private readonly unproven: Set<number>;
  private readonly countColumn: number;
  /** A row must reach this far. */
  private readonly width: number;
  private readonly numbers: NumberReader;
  private readonly clocks: Clock[];
  private readonly titleClock: ReturnType<typeof titleClock>;
  private readonly isWanted: ReturnType<typeof sensorFilter>;
  private readonly rowName: string;
  private readonly notice: ReadOptions['notice'];
  /** A column that was taken for the time though it may be a temperature, until it has gone down. */
  private doubted: { name: string; last: number } | undefined;

  constructor(layout: Layout, options: ReadOptions) {
    this.notice = options.notice;
    this.rowName = layout.rowName ?? 'Line';
    this.header = layout.header.record.map((name) => name.trim());
    const columns = columnsOf(layout, options);
    const columnsFor = (...purposes: Column['purpose'][]): Column[] =>
      columns.filter(({ purpose }) => purposes.includes(purpose));
    const keys = columnsFor('key');
    if (keys.length === 0)
      throw badFile(`${this.rowName} ${layout.header.info.lines}: no column has numbers, apart from any time.`);
    this.keys = keyNames(keys.map(({ name }) => (markedKey(name) ?? name).replace(/([;\t\r\n])'(?=['=+\-@])/g, '$1')));
    this.purposes = columns.map(({ purpose }) => purpose);
    this.keyColumns = keys.map(({ index }) => index);
    this.unproven = new Set(keys.filter(({ cells }) => cells.every((cell) => cell === '')).map(({ index }) => index));
    this.countColumn = this.purposes.indexOf('count');
    const read = columnsFor('key', 'time');
    this.width = (read.at(-1)?.index ?? 0) + 1;
    this.numbers = new NumberReader(
      read.flatMap(({ cells }) => cells),
      layout.separator,
      options.decimal,
    );
    this.clocks = clocksOf(columns, this.numbers, options);
    const guessed = columns.find(({ chosen, name }) => chosen === 'guessed' && mayBeTemperature(name));
    this.doubted = guessed && { name: guessed.name, last: Number.NEGATIVE_INFINITY };
    this.titleClock = this.clocks.length > 0 ? undefined : titleClock(layout.titles ?? [], columns, options);
    this.isWanted = sensorFilter(columns, options);

    const texts = columnsFor('text').map(({ name }) => name);
    if (texts.length > 0) options.notice(`Left out, as text: ${listed(texts)}.`);
    sayRounded(keys, options.notice);
  }

  /** Where the first column is text, `# 3` may be a row's label. */
  isComment(record: readonly string[]): boolean {
    if (isComment(record) && this.purposes[0] !== 'text') return true;
    return !!record[0]?.startsWith('#') && isBlank(record.slice(1)) && this.header.length > 1;
  }

  /** A row as a frame; or nothing, for another sensor's row, or one of a face take in which there was no face. */
  frame({ record, info }: Row): ReadEntry | undefined {
    if (record[this.countColumn] === '0' || !this.isWanted(record)) return undefined;
    const extra = record.findIndex((cell, column) => cell !== '' && (this.purposes[column] ?? 'empty') === 'empty');
    if (record.length < this.width || extra >= 0) {
      const column = extra < 0 ? record.length : extra;
      const problem =
        extra < 0
          ? `the row ends here, but the header has ${this.header.length} columns`
          : `${quoted(record[extra] ?? '')} is under no header. If the file has none, name its columns with --keys`;
      throw badFile(`${this.rowName} ${info.lines}, column ${column + 1}: ${problem}.`);
    }
    let column = 0;
    try {
      const values = new Float32Array(this.keyColumns.length);
      for (let key = 0; key < values.length; key++) {
        column = this.keyColumns[key] as number;
        const cell = record[column] as string;
        const value = this.unproven.size > 0 && this.isNote(column, cell) ? Number.NaN : this.numbers.read(cell);
        values[key] = value;
        if (Number.isFinite(value) && !Number.isFinite(values[key]))
          throw new CellProblem('is too large for a float32');
      }
      let time = this.titleClock?.(record);
      for (const clock of this.clocks) {
        column = clock.column.index;
        const cell = record[column]?.trim() ?? '';
        if (isMissing(cell))
          this.notice(`Rows with no ${quoted(this.header[column] ?? '')} take that of a neighbouring row.`);
        else clock.cell = cell;
        time = (time ?? 0) + clock.read(clock.cell);
      }
      if (time !== undefined) this.checkDoubted(time, info.lines);
      return { type: 'frame', values, time };
    } catch (error) {
      if (!(error instanceof CellProblem)) throw error;
      throw badFile(
        `${this.rowName} ${info.lines}, column ${column + 1} (${quoted(this.header[column] ?? '')}): ${quoted(record[column] ?? '')} ${error.message}.`,
      );
    }
  }

  private checkDoubted(time: number, line: number): void {
    const { doubted } = this;
    if (!doubted) return;
    if (time < doubted.last) {
      const fall = `${this.rowName} ${line}: ${quoted(doubted.name)} goes down, so it may be no time after all`;
      this.notice(`${fall}, and these times wrong. --time none keeps it as a key.`);
      this.doubted = undefined;
    }
    doubted.last = time;
  }

  private isNote(column: number, cell: string): boolean {
    if (!this.unproven.has(column) || isMissing(cell)) return false;
    if (looksNumeric(cell)) {
      this.unproven.delete(column);
      return false;
    }
    this.notice(
      `${quoted(this.header[column] ?? '')} starts empty and then has text, which is read as NaN. --skip leaves it out.`,
    );
    return true;
  }
}
