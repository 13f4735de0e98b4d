import { Interpolator, Taps } from '../../motion/interpolate.js';
import { recognise } from '../../motion/layout.js';
import { SAME_TIME } from '../../motion/resample.js';
import { floatText } from '../../wire/floats.js';
import { keyNames } from '../../wire/keys.js';
import type { SchemaEntry } from '../recording.js';
import { Edges } from './edges.js';
import { type Cursor, STEPS, type Stored, type Track } from './track.js';

/** Frames are joined across three of their usual intervals, within these bounds in seconds. More is a pause. */
const JOINED = { intervals: 3, least: 0.25, most: 10 };

/** What is needed to make the rows of one set of keys. */
interface Form {
  readonly interpolator: Interpolator;
  readonly buttons: readonly number[];
  /** For each of the lane's columns, its place in a frame, or -1. */
  readonly places: Int32Array;
  readonly out: Float32Array;
}

/** One stream's columns of an aligned table. It is asked for rising times. */
export class Lane {
  readonly keys: readonly string[];
  /** Frames that were left out, since their time had passed. */
  disordered = 0;
  private readonly blank: string;
  private readonly longestInterval: number;
  private form: { schema: SchemaEntry; is: Form } | undefined;
  /** The last frame whose time has come, and what watches its buttons. */
  private before: Stored | undefined;
  private taps = new Taps([]);
  private edges = new Edges([]);
  /** Nothing is interpolated after `before`: a frame that was left out since then reported a loss, or a clock set back. */
  private broken = false;

  private constructor(
    readonly track: Track,
    private readonly cursor: Cursor,
    private readonly halfRow: number,
  ) {
    this.keys = track.keys;
    this.blank = ','.repeat(this.keys.length);
    const usual = JOINED.intervals * (track.usualInterval ?? 0);
    this.longestInterval = Math.min(JOINED.most, Math.max(JOINED.least, usual));
  }

  static async of(track: Track, rate: number): Promise<Lane> {
    return new Lane(track, await track.open(track.inTimeOrder), 0.5 / rate);
  }

  /** The time of the first frame that is still to come. */
  get next(): number {
    return this.cursor.frame?.time ?? Number.POSITIVE_INFINITY;
  }

  get last(): number {
    return this.before?.time ?? Number.NEGATIVE_INFINITY;
  }

  /** Takes the frames up to `time`. Mostly they are at hand, and there is nothing to wait for. */
  reach(time: number): Promise<void> | undefined {
    const { cursor } = this;
    for (let frame = cursor.frame; frame && frame.time <= time + SAME_TIME; frame = cursor.frame) {
      this.pass(frame);
      const reading = cursor.advance();
      if (reading) return reading.then(() => this.reach(time));
    }
    return undefined;
  }

  /** The cells of the row at `time`, which has been reached, each after a comma. */
  cells(time: number): string {
    const cells = this.cellsAt(time);
    this.edges.endRow();
    return cells;
  }

  private cellsAt(time: number): string {
    const { before, halfRow } = this;
    const after = this.cursor.frame;
    const [since, until] = [time - this.last, this.next - time];
    if (before && after && this.joins(before, after))
      return this.text(before, after, since > SAME_TIME ? since / (since + until) : 0);
    // At the edge of a gap, a frame fills only the row that is nearest to it.
    if (before && since <= halfRow && (since <= until || this.taps.unshown)) return this.text(before, before, 0);
    if (after && until < halfRow) return this.text(after, after, 0);
    return before && this.taps.unshown && since <= 3 * halfRow ? this.lastTap(before) : this.blank;
  }

  private joins(before: Stored, after: Stored): boolean {
    if (this.broken || after.reset || after.dropped > 0 || after.schema !== before.schema) return false;
    return after.time - before.time <= this.longestInterval;
  }

  private pass(frame: Stored): void {
    const { before } = this;
    if (frame.time < this.last) {
      this.disordered++;
      this.broken ||= frame.reset || frame.dropped > 0 || frame.time - this.last <= STEPS.back;
      return;
    }
    // A tap just before a short gap is still owed to the next row. After a long one, it is stale.
    if (frame.schema !== before?.schema || frame.time - before.time > this.longestInterval + 2 * this.halfRow)
      this.taps = new Taps(this.formOf(frame.schema).buttons);
    if (frame.schema !== before?.schema) this.edges = new Edges(frame.schema.keys);
    this.taps.pass(frame.values);
    this.edges.pass(frame.values);
    this.before = frame;
    this.broken = false;
  }

  private text(from: Stored, to: Stored, share: number): string {
    const { interpolator, out, places } = this.formOf(from.schema);
    interpolator.between(from.values, to.values, share, out);
    if (from === this.before) {
      this.edges.mend(from.values, to.values, share, out);
      this.taps.show(out);
    }
    return cellsOf(out, places);
  }

  /** A press or release in a stream's last moments is shown one row late, with nothing else in that row. */
  private lastTap({ schema, values }: Stored): string {
    const { buttons, out, places } = this.formOf(schema);
    out.fill(Number.NaN);
    for (const at of buttons) out[at] = values[at] as number;
    this.taps.show(out);
    return cellsOf(out, places);
  }

  private formOf(schema: SchemaEntry): Form {
    if (this.form?.schema === schema) return this.form.is;
    const names = keyNames(schema.keys);
    const [layout, placeOf] = [recognise(names), new Map(names.map((name, at) => [name, at]))];
    const places = Int32Array.from(this.keys, (key) => placeOf.get(key) ?? -1);
    const out = new Float32Array(names.length);
    this.form = { schema, is: { interpolator: new Interpolator(layout), buttons: layout.buttons, places, out } };
    return this.form.is;
  }
}

function cellsOf(values: Float32Array, places: Int32Array): string {
  let text = '';
  for (const at of places) {
    const value = at < 0 ? Number.NaN : (values[at] as number);
    text += Number.isNaN(value) ? ',' : `,${floatText(value)}`;
  }
  return text;
}
