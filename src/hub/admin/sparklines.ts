import { uptime } from '../../core/clock.js';
import type { Sparkline } from '../../core/info.js';
import { setNewest } from '../../core/newest.js';
import type { Schema } from '../../core/ports.js';
import type { Registry } from '../../core/registry.js';
import type { Stream } from '../../core/stream.js';
import { recognise } from '../../motion/layout.js';
import { FloatwireError } from '../../wire/errors.js';
import { decodeFloats, FLOAT_BYTES } from '../../wire/floats.js';
import { canonicalId } from '../../wire/ids.js';
import { listOf, text } from '../../wire/kinds.js';
import { param } from './params.js';

const SAMPLES_A_SECOND = 10;
const SAMPLES = 60;
const MOST_ASKED = 64;
/** The most streams that are sampled, for all dashboards together. */
const MOST_STREAMS = 256;
/** Only a stream's first keys are looked at. */
const MOST_KEYS = 64;
/** A stream is sampled for this long after it was last asked about. */
const LEASE_SECONDS = 10;
/** A stream that has sent nothing for this many samples leaves a hole. */
const HOLD_SAMPLES = 15;
/** Another key must move this much more to take over, or the line would change at every look. */
const LOYALTY = 3;

/** The last samples of one stream. */
class Samples {
  askedAt = 0;
  private schema: Schema | undefined;
  private rows: (Float32Array | undefined)[] = [];
  private candidates: number[] = [];
  private key = 0;
  private seq = -1;
  private unchanged = 0;

  take(stream: Stream | undefined): void {
    if (stream?.schema !== this.schema) this.begin(stream?.schema);
    const last = stream?.publisher && stream.last;
    this.unchanged = last?.seq === this.seq ? this.unchanged + 1 : 0;
    this.seq = last?.seq ?? -1;
    const isFresh = last && this.unchanged < HOLD_SAMPLES;
    this.rows.push(isFresh ? decodeFloats(last.bytes.subarray(0, MOST_KEYS * FLOAT_BYTES)) : undefined);
    if (this.rows.length > SAMPLES) this.rows.shift();
  }

  line(id: string): Sparkline {
    let most = LOYALTY * this.rangeOf(this.key);
    for (const key of this.candidates) {
      const range = this.rangeOf(key);
      if (range > most) [this.key, most] = [key, range];
    }
    const values = Array.from({ length: SAMPLES }, (_, at) => {
      const value = this.rows[at - SAMPLES + this.rows.length]?.[this.key] ?? Number.NaN;
      return Number.isFinite(value) ? Number(value.toPrecision(7)) : null;
    });
    return { id, key: this.schema?.names[this.key] ?? '', values };
  }

  /** Clocks, counters and buttons are no candidates, unless there is nothing else: they move most, but show least. */
  private begin(schema: Schema | undefined): void {
    const names = schema?.names.slice(0, MOST_KEYS) ?? [];
    const { buttons } = recognise(names);
    this.schema = schema;
    this.rows = [];
    this.candidates = [...names.keys()].filter((key) => buttons.length === names.length || !buttons.includes(key));
    this.key = this.candidates[0] ?? 0;
  }

  private rangeOf(key: number): number {
    let [low, high] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
    for (const row of this.rows) {
      const value = row?.[key] ?? Number.NaN;
      if (!Number.isFinite(value)) continue;
      low = Math.min(low, value);
      high = Math.max(high, value);
    }
    return Math.max(0, high - low);
  }
}

/** Looks at the newest frame of the streams that somebody has lately asked about. It is off the frames' path. */
export class Sparklines {
  /** In the order in which they were last asked about, so that the first is the one to drop. */
  private readonly watched = new Map<string, Samples>();
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly registry: Registry) {}

  answer(params: Record<string, unknown>): Sparkline[] {
    // An id may hold a comma, so only text is split.
    const ids = param(params, 'ids', listOf(text('IDS', 'stream ids'), Array.isArray(params.ids) ? /(?!)/ : /,/));
    if (ids.length > MOST_ASKED)
      throw new FloatwireError('bad_option', `There are ${ids.length} ids; ask for ${MOST_ASKED} at most.`);
    return ids.flatMap((id) => {
      const stream = this.registry.streams.get(canonicalId(id));
      return stream?.schema ? this.watch(stream).line(stream.id) : [];
    });
  }

  stop(): void {
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private watch(stream: Stream): Samples {
    const samples = this.watched.get(stream.id) ?? new Samples();
    if (!this.watched.has(stream.id)) samples.take(stream);
    setNewest(this.watched, stream.id, samples, MOST_STREAMS);
    samples.askedAt = uptime();
    this.timer ??= setInterval(() => this.sample(), 1000 / SAMPLES_A_SECOND).unref();
    return samples;
  }

  private sample(): void {
    for (const [id, samples] of this.watched) {
      if (uptime() - samples.askedAt > LEASE_SECONDS) this.watched.delete(id);
      else samples.take(this.registry.streams.get(id));
    }
    if (this.watched.size === 0) this.stop();
  }
}
