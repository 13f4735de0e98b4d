/** The one reader of live lines, for `serial://`, `udp://` and `send -`. */

import { isCountName } from '../../files/csv/header-names.js';
import { keyNames } from '../../wire/keys.js';
import { BOOTING, type Certainty, NO_DATA, type Printed, type Sample } from '../../wire/printed/forms.js';
import { parsePrinted } from '../../wire/printed/line.js';
import { underHeadings } from '../../wire/printed/sections.js';
import { detached, quoted } from '../../wire/text.js';
import { Columns, unmarked } from './columns.js';
import { clockNamed, DeviceClock, type Stamp } from './device-clock.js';
import { type Pattern, Patterns } from './patterns.js';
import type { Piece } from './splitter.js';

const MAX_CLOCKS = 8;
/** Values of one datagram whose times differ by less than this, in seconds, are of one moment. */
const ONE_MOMENT = 0.005;

export interface LineOptions {
  /** The names of bare columns. */
  keys?: readonly string[];
  /** The name or column number of the device's clock, or `none`. */
  time?: string;
  perSecond?: number;
  skip?: readonly string[];
  /** Each batch is a datagram: its lines are whole, and belong together. */
  datagrams?: boolean;
}

export interface LineTeller {
  note(text: string): void;
  /** `why` completes "lines that …". */
  ignoreLine(text: string, why: string): void;
}

export interface LineFrame {
  /** The same array for as long as the keys stay the same. */
  keys: readonly string[];
  values: Float32Array;
  /** In Unix seconds. */
  arrived: number;
  stamp?: Stamp;
  /** The device's clock as it was printed, for a replay. */
  clock?: { ticks: number; perSecond: number | undefined };
}

/** Where the values of one kind of line go. */
interface Plan {
  /** Each value's place in the frame, or -1. */
  slots: number[];
  clock?: { at: number; name: string; perSecond: number | undefined; mayBe: boolean };
}

/** When a frame was captured, in Unix seconds. It is never after its arrival. */
export function capturedAt({ stamp, arrived }: Pick<LineFrame, 'stamp' | 'arrived'>): number {
  return stamp ? Math.min(arrived, stamp.seconds + stamp.run.offset) : arrived;
}

function idOf(printed: Printed): string | undefined {
  if (printed.form === 'bare') return String(printed.values.length);
  return printed.form === 'named' ? `:${printed.samples[0]?.names.join('\n')}` : undefined;
}

/** Tells which lines of a batch are alone of their kind, while another kind repeats. It counts only when asked. */
function oddOnes(batch: readonly Printed[]): (printed: Printed) => boolean {
  let counts: Map<string | undefined, number> | undefined;
  let repeats = false;
  return (printed) => {
    if (!counts) {
      counts = new Map();
      for (const id of batch.map(idOf)) {
        repeats ||= id !== undefined && counts.has(id);
        counts.set(id, (counts.get(id) ?? 0) + 1);
      }
    }
    return repeats && counts.get(idOf(printed)) === 1;
  };
}

export class PrintedReader {
  private readonly patterns = new Patterns();
  private readonly columns: Columns;
  private readonly headed = underHeadings();
  private readonly plans = new Map<string, Plan>();
  private readonly clocks = new Map<string, DeviceClock>();
  private keys: readonly string[] = [];
  /** A line that has only some of the keys leaves the others as they were. */
  private held = new Float32Array(0);
  /** Words that are left out, unless the next line shows them to be a header. */
  private words: { text: string; printed: Extract<Printed, { form: 'words' }> } | undefined;
  private line = 0;
  private frames: LineFrame[] = [];
  /** The keys that the last frame of this batch has new values for. */
  private readonly fresh = new Set<number>();

  constructor(
    private readonly options: LineOptions,
    private readonly teller: LineTeller,
  ) {
    this.columns = new Columns(options.keys);
  }

  /** Reads lines that came together, at `arrived` in Unix seconds. None is kept for later. */
  read(pieces: readonly Piece[], arrived: number): LineFrame[] {
    const batch = pieces.map(
      (piece): Printed =>
        typeof piece === 'string' ? parsePrinted(this.headed(piece)) : { form: 'other', why: piece.why },
    );
    const isOdd = oddOnes(batch);
    for (const [index, printed] of batch.entries()) {
      if (printed.form === 'blank') continue;
      const piece = pieces[index] as Piece;
      const text = typeof piece === 'string' ? piece : piece.text;
      this.line++;
      const why = this.take(printed, text, arrived, () => isOdd(printed));
      this.settleWords();
      if (printed.form === 'words') this.words = { text, printed };
      if (why) this.teller.ignoreLine(text, why);
    }
    return this.frames.splice(0);
  }

  /** The device has gone, or has started again. */
  restart(): void {
    this.settleWords();
    this.patterns.restart();
  }

  private settleWords(): void {
    if (this.words && !this.columns.isHeader(this.words.printed)) this.teller.ignoreLine(this.words.text, NO_DATA.why);
    this.words = undefined;
  }

  /** Returns why a line is left out, if it is. */
  private take(printed: Printed, text: string, arrived: number, isOdd: () => boolean): string | undefined {
    const { columns, patterns, options } = this;
    if (printed === BOOTING) patterns.restart();
    if (printed.form === 'other') return printed.why;
    if (printed.form === 'words') columns.offer(printed, text, this.line);
    if (printed.form === 'bare') {
      const row = columns.filled(printed, text);
      const naming = columns.name(row, this.line, patterns.isSettled);
      if (!naming) return `do not have the ${options.keys?.length} numbers that the keys name`;
      const isNew = !this.plans.has(naming.id);
      const why = this.add(naming, { names: [], values: row.values }, arrived, isOdd);
      if (why) return why;
      columns.use(naming, patterns.isSettled);
      if (isNew && naming.origin === 'header')
        this.teller.note(
          `The line ${quoted(naming.names.join(row.separator.replace('\t', ' ')))} is taken as the columns' names.`,
        );
      if (isNew && naming.origin === 'made up')
        this.teller.note('The columns have no names, so they are field_1 and on. To name them, give the keys.');
    }
    if (printed.form !== 'named') return undefined;
    return printed.samples
      .map((sample) => {
        const { names } = sample;
        const certainty = this.certaintyOf(names, printed.certainty);
        return this.add({ id: ['', ...names].join('\t'), names, isBare: false, certainty }, sample, arrived, isOdd);
      })
      .find(Boolean);
  }

  /** The user's keys tell data from remarks and torn lines better than a line's looks do. */
  private certaintyOf(names: readonly string[], looks: Certainty): Certainty {
    const { keys, skip = [], time, datagrams } = this.options;
    if (looks === 'marked' || looks === 'frame') return looks;
    if (!keys) return datagrams && looks === 'plain' ? 'marked' : looks;
    const isListed = (name: string): boolean => keys.includes(name);
    const isAside = (name: string): boolean => name === time || skip.includes(name) || clockNamed(name).isClock;
    if (!names.some(isListed) || !names.every((name) => isListed(name) || isAside(name))) return 'prose';
    const mayBeTorn = names.some((name) => this.patterns.has(name)) && names.filter(isListed).length < keys.length;
    return mayBeTorn && !datagrams ? 'plain' : 'marked';
  }

  private add(pattern: Pattern, sample: Sample, arrived: number, isOdd: () => boolean): string | undefined {
    const verdict = this.patterns.judge(pattern, arrived, isOdd);
    if (typeof verdict === 'object') return verdict.why;
    if (verdict !== 'known') this.admit(pattern, sample, verdict === 'replace');
    const { slots, clock: column } = this.plans.get(pattern.id) as Plan;
    if (!slots.some((slot) => slot >= 0)) return 'have only values that are skipped';
    for (const [at, slot] of slots.entries()) if (slot >= 0) this.held[slot] = sample.values[at] as number;
    const frame: LineFrame = { keys: this.keys, values: this.held.slice(), arrived };
    const told = sample.clock ?? (column && { ...column, ticks: sample.values[column.at] as number });
    const mayBe = !sample.clock && column?.mayBe === true;
    const clock = told && this.options.time !== 'none' && this.clockOf(told.name, told.perSecond, mayBe);
    if (told && clock) {
      frame.stamp = clock.read(told.ticks, arrived);
      const perSecond = clock.perSecond ?? told.perSecond;
      if (Number.isFinite(told.ticks) && (clock.perSecond || !mayBe)) frame.clock = { ticks: told.ticks, perSecond };
    }
    if (this.options.datagrams) this.merge(frame, slots, verdict !== 'replace');
    this.frames.push(frame);
    return undefined;
  }

  /** Lines of one datagram that set different keys make one frame: this drops the last frame, whose values the new one has. */
  private merge(frame: LineFrame, slots: number[], keepsKeys: boolean): void {
    const last = this.frames.at(-1);
    const apart = Math.abs((frame.stamp?.seconds ?? 0) - (last?.stamp?.seconds ?? 0));
    if (last && keepsKeys && apart < ONE_MOMENT && !slots.some((slot) => this.fresh.has(slot))) this.frames.pop();
    else this.fresh.clear();
    for (const slot of slots) if (slot >= 0) this.fresh.add(slot);
  }

  private clockOf(name: string, perSecond: number | undefined, mayBe: boolean): DeviceClock | undefined {
    const { clocks, options, teller } = this;
    if (!clocks.has(name) && clocks.size < MAX_CLOCKS) {
      const unit = mayBe ? undefined : (options.perSecond ?? perSecond);
      clocks.set(name, new DeviceClock(name, unit, mayBe, (text) => teller.note(text)));
    }
    return clocks.get(name);
  }

  /** Gives a new kind of line its keys. */
  private admit({ id, names: printed, isBare, certainty }: Pattern, sample: Sample, replaces: boolean): void {
    const { time, skip = [], keys: given = [] } = this.options;
    const names = keyNames(printed).map(detached);
    const same = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();
    const isSkipped = (name: string): boolean => isCountName(name) || skip.some((each) => same(each, name));
    // No value is a clock if the format has its own field for the time, or if the line has only one value.
    const hasNone = sample.clock !== undefined || (certainty === 'frame' && !isBare) || names.length === 1;
    const isClock = (name: string): boolean =>
      !hasNone && !isSkipped(name) && (time ? same(name, names[Number(time) - 1] ?? time) : clockNamed(name).isClock);
    const sure = names.findIndex(isClock);
    const allClocks = names.every(isClock);
    const at = sure >= 0 || time || hasNone ? sure : names.findIndex((name) => clockNamed(name).mayBe);
    const isKey = (name: string): boolean => !isSkipped(name) && name !== names[sure] && (!isClock(name) || allClocks);
    if (replaces && time && time !== 'none' && !hasNone && sure < 0)
      this.teller.note(`A line has no value ${quoted(time)}, so it gets its time of arrival.`);
    if (replaces) this.plans.clear();
    // Keys that the user has listed are there from the first frame on, though each comes on a line of its own.
    const listed = !isBare && names.some((name) => given.includes(name)) ? given.filter(isKey) : [];
    const places = new Map((replaces ? listed : this.keys).map((key, slot) => [key, slot]));
    const slots = names.map((name) => {
      if (!isKey(name)) return -1;
      const key = isBare ? unmarked(name) : name;
      if (!places.has(key)) places.set(key, places.size);
      return places.get(key) as number;
    });
    if (replaces || places.size > this.keys.length) {
      const held = new Float32Array(places.size).fill(Number.NaN);
      if (!replaces) held.set(this.held);
      this.held = held;
      this.keys = [...places.keys()];
    }
    const name = names[at];
    const clock = name === undefined ? undefined : { at, name, perSecond: clockNamed(name).perSecond, mayBe: sure < 0 };
    this.plans.set(id, { slots, clock });
  }
}
