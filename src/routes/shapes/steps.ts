import { uptime } from '../../core/clock.js';
import { recognise } from '../../motion/layout.js';
import type { ShapeOptions } from '../../motion/options.js';
import { RecentMean, type Rest } from '../../motion/rest.js';
import { Shaper } from '../../motion/shaper.js';
import { coded, type FloatwireError } from '../../wire/errors.js';
import { sameKeys } from '../../wire/keys.js';
import type { Stage } from './stage.js';

/** A pose older than this is not the one that the performer is holding. */
const FRESH_SECONDS = 2;

/** Runs a `Shaper` on a live stream, and makes a new one whenever the keys, the options or the neutral pose change. */
export class Steps implements Stage {
  shaper: Shaper | undefined;
  /** Why there is no shaper, and so no frame passes. */
  trouble: FloatwireError | undefined;
  private names: readonly string[] | undefined;
  private recent: RecentMean | undefined;
  private heardAt = Number.NEGATIVE_INFINITY;
  /** The capture time of the newest frame, now and at the last flush. */
  private time = Number.NaN;
  private flushedTime = Number.NaN;
  /** Seconds for which the capture times have stood still. They are added to the times, or `recent` would never forget. */
  private stood = 0;
  private online = false;

  /** `onChange` hears of each new shaper, and of trouble. */
  constructor(
    private options: ShapeOptions,
    public rest: Rest | undefined,
    private readonly next: Stage,
    private readonly onChange: () => void,
  ) {}

  /** The mean of the last half second, if frames are coming. */
  get pose(): Rest | undefined {
    const pose = uptime() - this.heardAt < FRESH_SECONDS ? this.recent?.rest() : undefined;
    return pose?.size ? pose : undefined;
  }

  retune(options: ShapeOptions): void {
    this.options = options;
    this.build();
  }

  setRest(rest: Rest | undefined): void {
    this.rest = rest;
    // Without a restart, smoothing would make the values glide to their new zero.
    this.shaper?.restart();
    this.build();
  }

  keys(names: readonly string[]): void {
    if (this.names && sameKeys(this.names, names)) return;
    this.names = names;
    this.recent = new RecentMean(names, recognise(names));
    this.build();
  }

  status(online: boolean): void {
    this.online = online;
    if (!online) this.forget();
    this.next.status(online && !this.trouble);
  }

  frame(values: Float32Array, time: number): void {
    this.time = time;
    this.recent?.add(values, time + this.stood);
    if (this.shaper) this.next.frame(this.shaper.apply(values, time), time);
    else this.next.gap(1);
  }

  flush(): void {
    const now = uptime();
    if (this.time === this.flushedTime) this.stood += now - this.heardAt;
    this.flushedTime = this.time;
    this.heardAt = now;
    this.next.flush();
  }

  gap(count: number): void {
    this.next.gap(count);
  }

  reset(): void {
    this.forget();
    this.next.reset();
  }

  /** What comes next may be another device's. */
  private forget(): void {
    this.shaper?.restart();
    this.recent?.clear();
  }

  private build(): void {
    const { names, shaper: old } = this;
    if (!names) return;
    try {
      this.shaper = new Shaper(names, this.options, this.rest);
      this.trouble = undefined;
      if (old) this.shaper.resume(old);
    } catch (error) {
      this.shaper = undefined;
      this.trouble = coded(error);
    }
    if (this.shaper) this.next.keys(this.shaper.names);
    this.next.status(this.online && !this.trouble);
    this.onChange();
  }
}
