import { openProducer } from '../../client/producer.js';
import type { ClientEvent, Producer } from '../../client/types.js';
import type { FloatwireError } from '../../wire/errors.js';
import { MOTION_KEYS } from '../../wire/phone.js';
import { byId, setState, setText } from '../common/dom.js';
import { duration } from '../common/figures.js';
import { HUB_URL } from '../common/hub-url.js';
import { platformWithFallback } from './fallback.js';
import { type Effects, Feedback, type FeedbackSource } from './feedback.js';
import { Gamepad } from './gamepad.js';
import type { Motion } from './motion.js';
import { HUB_GONE, NO_SENSOR, showProblem } from './problems.js';
import { type Controls, TouchPad } from './touch-pad.js';

/** Ten seconds at 60 Hz: enough for a change of access point, and no flood of old motion after a long absence. */
const BACKLOG_FRAMES = 600;
const SENSOR_PATIENCE_MS = 1500;
const FRAME_MS = 1000 / 60;
/** Motion events that pause for this long no longer set the pace. */
const PACE_LOST_MS = 100;

export interface Plan {
  id: string;
  name: string;
  /** Asked at each connection, since a room renews it. */
  token(): string | undefined;
  gamepad: boolean;
  feedback: FeedbackSource[];
  motion: Motion;
  effects: Effects;
  /** What else the page should mention. */
  remarks(): string[];
  /** The hub has refused for good. */
  onEnd(error: FloatwireError): void;
}

/** One producer, with the sensors and controls that feed it and the feedback that it obeys. */
export class Streaming {
  private readonly ending = new AbortController();
  private readonly startedAt = performance.now();
  private readonly controls: Controls;
  private producer: Producer | undefined;
  private feedback: Feedback[] | undefined;
  private sensed = false;
  private movedAt = Number.NEGATIVE_INFINITY;
  private away = false;
  private byPosts = false;
  private sent = 0;
  private lastStamp = 0;

  constructor(private readonly plan: Plan) {
    const { signal } = this.ending;
    const { id, name, motion, gamepad } = plan;
    this.controls = new (gamepad ? Gamepad : TouchPad)((event) => this.touched(event), signal);
    addEventListener('devicemotion', (event) => motion.move(event) && this.moved(event), { signal });
    addEventListener('deviceorientation', (event) => motion.turn(event) && this.turned(event), { signal });
    // A finger or key that lifts while the page is away is never reported.
    const letGo = (event: Event): void => this.controls.letGo(event);
    for (const type of ['blur', 'pagehide']) addEventListener(type, letGo, { signal });
    document.addEventListener('visibilitychange', letGo, { signal });
    this.every(1000, () => this.measure());
    // Without sensors, a stick that is held still must go on sending, or a shape that smooths it would stop halfway.
    if (gamepad) this.every(FRAME_MS, () => this.paced || document.hidden || this.send(performance.now()));

    const platform = platformWithFallback({
      onRoute: (route) => {
        this.byPosts = route === 'posts';
      },
    });
    const keys = [...MOTION_KEYS, ...this.controls.keys];
    const options = {
      id,
      name,
      keys,
      get token() {
        return plan.token();
      },
      backlog: BACKLOG_FRAMES * 4 * keys.length,
      waitForHub: true,
      signal,
      onEvent: (event: ClientEvent) => this.hear(event),
    };
    openProducer(platform, HUB_URL, options).then(
      (producer) => {
        this.producer = producer;
        this.show();
      },
      () => {}, // The `closed` event has said why.
    );
    this.show();
  }

  stop(): void {
    // The stream's last frame must not leave a button down.
    this.controls.letGo(new Event('stop'));
    this.ending.abort();
  }

  /** Whether motion events are coming. Each sends a frame, so a turn or a moving finger then needs none of its own. */
  private get paced(): boolean {
    return performance.now() - this.movedAt < PACE_LOST_MS;
  }

  private moved({ timeStamp }: Event): void {
    this.sensed = true;
    this.movedAt = performance.now();
    this.send(timeStamp);
  }

  private turned({ timeStamp }: Event): void {
    this.sensed = true;
    if (!this.paced && !this.plan.gamepad) this.send(timeStamp);
  }

  private touched({ type, timeStamp }: Event): void {
    if (!type.endsWith('move') || !(this.paced || this.plan.gamepad)) this.send(timeStamp);
  }

  private send(timeStamp: number): void {
    this.sent++;
    // A touch is stamped when the finger landed, which can be before a motion event that was handled first.
    this.lastStamp = Math.max(this.lastStamp, timeStamp);
    void this.producer?.send(
      [...this.plan.motion.values, ...this.controls.values],
      (Date.now() - performance.now() + this.lastStamp) / 1000,
    );
  }

  private every(ms: number, task: () => void): void {
    const timer = setInterval(task, ms);
    this.ending.signal.addEventListener('abort', () => clearInterval(timer));
  }

  private hear(event: ClientEvent): void {
    const { signal } = this.ending;
    if (signal.aborted) return;
    if (event.type === 'closed' && event.error) {
      this.stop();
      setState(byId('state'), 'Connecting', 'warn');
      return this.plan.onEnd(event.error);
    }
    if (event.type === 'connected' || event.type === 'disconnected') this.away = event.type === 'disconnected';
    // Feedback opens only after the producer, so that the hub counts a wrong token as one failed attempt.
    if (event.type === 'connected')
      this.feedback ??= this.plan.feedback.map((source) => new Feedback(source, this.plan.effects, signal));
    this.show();
  }

  private measure(): void {
    const connected = this.producer?.connected ? this.producer : undefined;
    setText(byId('rate'), `${this.sent} Hz`);
    setText(byId('delay'), duration(connected ? connected.roundTrip / 2 : null));
    setText(byId('consumers'), connected?.consumers ?? '–');
    this.sent = 0;
    for (const feedback of this.feedback ?? []) feedback.retry();
    this.show();
  }

  private show(): void {
    if (this.ending.signal.aborted) return;
    const { gamepad, motion } = this.plan;
    const connected = this.producer?.connected ?? false;
    const noSensor = !this.sensed && performance.now() - this.startedAt > SENSOR_PATIENCE_MS;
    const refusal = this.feedback?.find((each) => each.refusal)?.refusal;
    setState(
      byId('state'),
      connected ? 'Streaming' : this.away ? 'Reconnecting' : 'Connecting',
      connected ? 'good' : 'warn',
    );
    showProblem(this.away ? HUB_GONE : noSensor && !gamepad ? NO_SENSOR : undefined);
    byId<HTMLButtonElement>('recentre').disabled = noSensor;
    const remarks = [
      noSensor && gamepad && 'No motion sensor answers. The stick and buttons still work.',
      motion.estimating && 'Gravity and acceleration are estimates on this phone.',
      connected && this.byPosts && 'The WebSocket was refused, so frames go by HTTPS posts, with a little more delay.',
      refusal && `This phone gets no feedback. ${refusal.message}`,
      ...this.plan.remarks(),
    ];
    setText(byId('remark'), remarks.filter(Boolean).join(' '));
  }
}
