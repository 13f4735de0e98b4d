/** Even frames from a recording, where every frame is at hand and nothing has to be waited for. */
import { Interpolator, Pauses, Taps } from './interpolate.js';
import type { Layout } from './layout.js';

/** No values are made up across more seconds than this, however slow the recording. */
const LONGEST_INTERVAL = 10;
/** Unix times are exact to about a microsecond, and files round them. */
export const SAME_TIME = 2e-6;

export interface Sample {
  values: Float32Array;
  time: number;
}

/**
 * Takes the frames of one set of keys, and gives frames at `rate`. Each stretch between losses, pauses and steps back
 * in time starts with its own first frame, and nothing lies between two stretches.
 */
export class Resampler {
  private readonly interpolator: Interpolator;
  private readonly pauses = new Pauses(LONGEST_INTERVAL);
  private taps: Taps;
  private last: Sample | undefined;
  private start = 0;
  private made = 0;

  constructor(
    private readonly layout: Layout,
    private readonly rate: number,
  ) {
    this.interpolator = new Interpolator(layout);
    this.taps = new Taps(layout.buttons);
  }

  private get due(): number {
    return this.start + this.made / this.rate;
  }

  /** Gives the frames up to this one's time, each in memory of its own. It keeps `frame` until the next call. */
  *add(frame: Sample): Generator<Sample> {
    const interval = frame.time - (this.last?.time ?? Number.NaN);
    if (!(interval >= 0 && interval <= this.pauses.limit(interval))) yield* this.end();
    const { last } = this;
    if (!last) {
      this.start = frame.time;
      this.made = 0;
    }
    while (last && this.due < frame.time - SAME_TIME)
      yield this.make(last.values, frame.values, (this.due - last.time) / interval);
    this.taps.pass(frame.values);
    this.last = frame;
    if (!last || (interval > 0 && this.due <= frame.time + SAME_TIME)) yield this.make(frame.values, frame.values, 0);
  }

  /** Ends the stretch. A press or release since its last frame gets one more, which is off the beat. */
  *end(): Generator<Sample> {
    const { last } = this;
    while (last && this.taps.unshown) yield { ...this.make(last.values, last.values, 0), time: last.time };
    this.last = undefined;
    this.taps = new Taps(this.layout.buttons);
  }

  private make(from: Float32Array, to: Float32Array, share: number): Sample {
    const sample = { values: new Float32Array(from.length), time: this.due };
    this.made++;
    this.interpolator.between(from, to, share, sample.values);
    this.taps.show(sample.values);
    return sample;
  }
}
