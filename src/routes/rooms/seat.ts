import type { Sink } from '../../core/ports.js';
import type { Stream } from '../../core/stream.js';
import type { Subscription } from '../../core/subscription.js';
import type { ShapeOptions } from '../../motion/options.js';
import type { Shaper } from '../../motion/shaper.js';
import { IN_LANDSCAPE } from '../../motion/zero.js';
import { SEAT_KEYS, seatStream } from '../../wire/phone.js';
import type { RouteContext } from '../context.js';
import { Buffered } from '../shapes/buffer.js';
import { Inflow } from '../shapes/inflow.js';
import type { Stage } from '../shapes/stage.js';
import { Steps } from '../shapes/steps.js';
import type { Story } from '../story.js';
import { Controls } from './controls.js';
import { Silence } from './silence.js';

/** Keeps the newest frame. A room samples its seats, so frames in between are no loss to it. */
class Newest implements Stage {
  values = new Float32Array(0);
  /** There has been a frame since the producer came. */
  live = false;

  keys({ length }: readonly string[]): void {
    if (length === this.values.length) return;
    this.values = new Float32Array(length);
    this.live = false;
  }

  status(online: boolean): void {
    this.live &&= online;
  }

  frame(values: Float32Array): void {
    this.values.set(values);
    this.live = true;
  }

  flush(): void {}
  gap(): void {}
  reset(): void {}
}

/** One seat's stream, shaped. It goes by the id alone: a player chooses the display name, and could pick a neighbour's. */
export class Seat {
  readonly id: string;
  /** Its stream has a producer. */
  online = false;
  /** The display name of its player's stream, once that player has been online. */
  name = '';
  readonly steps: Steps;
  private readonly buffered: Buffered;
  private readonly newest = new Newest();
  private readonly silence = new Silence();
  private readonly controls: Controls;
  private subscription: Subscription | undefined;
  private restShaper: Shaper | undefined;
  /** The shaped values of the empty seat. They are worked out again after new options or frames, which may add taps. */
  private resting: Float32Array | undefined;

  constructor(
    private readonly hub: RouteContext,
    private readonly story: Story,
    private readonly room: string,
    readonly number: number,
    options: ShapeOptions,
  ) {
    this.id = seatStream(room, number);
    this.steps = new Steps(options, undefined, this.newest, () => {});
    this.buffered = new Buffered(this.steps, () => !!this.stream?.clockless);
    this.buffered.keys(SEAT_KEYS);
    this.controls = new Controls(
      this.buffered,
      (what) => story.note(`Seat ${number} ${what}.`),
      () => story.mention(`Seat ${number} ${this.controls.tapsNote}.`),
    );
  }

  get stream(): Stream | undefined {
    return this.hub.registry.streams.get(this.id);
  }

  /** What has been assumed about its player, or left out. */
  get notes(): string[] {
    const sideways = this.steps.shaper?.notes.includes(IN_LANDSCAPE);
    const { tapsNote } = this.controls;
    return [
      ...this.buffered.notes,
      ...(sideways ? [`Seat ${this.number}: ${IN_LANDSCAPE}`] : []),
      ...(tapsNote ? [`Seat ${this.number} ${tapsNote}.`] : []),
    ];
  }

  retune(options: ShapeOptions, restShaper: Shaper): void {
    this.restShaper = restShaper;
    this.resting = undefined;
    this.silence.retune(restShaper);
    // Without a buffer, the room's own beat takes the newest frame.
    this.buffered.retune(options.buffer === undefined ? {} : options);
    this.steps.retune(options);
  }

  /** Writes `online` and then the seat's values. */
  sample(frame: Float32Array, at: number, period: number): void {
    const { live, values } = this.newest;
    frame[at] = Number(live || this.online);
    if (!live) this.resting ??= (this.restShaper as Shaper).apply(this.controls.resting, 0).slice();
    frame.set(live ? values : (this.resting as Float32Array), at + 1);
    this.silence.beat(period, frame, at + 1);
  }

  /** Attaches only while somebody is there, so that empty seats are not listed as streams. */
  attend(wanted: boolean): void {
    if (wanted && !this.subscription) this.attach();
    else if (!wanted && this.subscription) this.stop();
  }

  handOver(): void {
    this.name = '';
    this.controls.handOver();
    if (this.steps.rest) this.steps.setRest(undefined);
  }

  stop(): void {
    const { subscription } = this;
    this.subscription = undefined;
    subscription?.leave();
    this.buffered.stop();
    this.setOnline(false);
  }

  private setOnline(online: boolean): void {
    this.online = online;
    this.silence.reset();
    if (online && this.stream?.publisher) this.name = this.stream.schema?.name ?? '';
    this.controls.status(online);
  }

  private attach(): void {
    const inflow = new Inflow({ transport: 'room', address: this.room }, this.controls);
    const sink: Sink = {
      peer: inflow.peer,
      ready: true,
      schema: (schema) => {
        if (this.stream?.publisher) this.name = schema.name;
        inflow.schema(schema);
      },
      status: (online) => this.setOnline(online),
      frames: (run) => {
        this.story.sent(this.room, run.count);
        this.silence.hear(run.count);
        this.resting = undefined;
        inflow.frames(run);
      },
      gap: (seq, count) => inflow.gap(seq, count),
      reset: () => inflow.reset(),
      close: (reason) => {
        if (reason.code !== 'shutdown') this.story.problem(reason);
        this.stop();
      },
    };
    // The core tells a new consumer only of a producer that is missing.
    this.hub.registry.consume(this.id, sink, { delivery: 'queue', watcher: true }, (subscription) => {
      this.subscription = subscription;
      this.setOnline(true);
    });
  }
}
