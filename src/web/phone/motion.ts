/** Browsers' motion events in one set of units and axes: x to the right, y to the top edge, z out of the screen. */
import { fromAngles, multiply, type Quaternion, rotate } from '../../motion/rotation.js';
import { MOTION_KEYS } from '../../wire/phone.js';

const RADIANS = Math.PI / 180;
/** The share of each sample that goes into the estimate of gravity, where the phone gives none. */
const GRAVITY_GAIN = 0.1;

/** Every browser on iOS is WebKit, which reports both accelerations reversed. An iPad calls itself a Mac. */
export function isApple(): boolean {
  const { userAgent, maxTouchPoints } = navigator;
  return /iPhone|iPad|iPod/.test(userAgent) || (/Macintosh/.test(userAgent) && maxTouchPoints > 1);
}

/** Asks for both kinds of event in the same instant, since iOS answers only during the tap itself. */
export async function askPermission(): Promise<boolean> {
  const kinds = [globalThis.DeviceMotionEvent, globalThis.DeviceOrientationEvent] as (
    | { requestPermission?(): Promise<string> }
    | undefined
  )[];
  const answers = await Promise.all(kinds.map((kind) => kind?.requestPermission?.().catch(() => 'denied')));
  return !answers.includes('denied');
}

/** How far the phone is turned anticlockwise from its natural way up, as far as the page has followed. In degrees. */
export function screenAngle(): number {
  // iPhones before iOS 16.4 have only the older `window.orientation`.
  return (window as { orientation?: number }).orientation ?? screen.orientation?.angle ?? 0;
}

/**
 * The way that whoever reads the screen faces, in radians to the left. The screen's lines run to their right however far
 * it is tilted, from flat to upright, which no single edge of the phone does.
 */
function facing(q: Quaternion, screenAngle: number): number {
  const [x, y, z] = rotate(q, [Math.cos(screenAngle * RADIANS), -Math.sin(screenAngle * RADIANS), 0]);
  if (Math.abs(z) < Math.SQRT1_2) return Math.atan2(y, x);
  // The phone is on its side and the page has not followed, so its back shows the way.
  const [right, forward] = rotate(q, [0, 0, -1]);
  return Math.atan2(-right, forward);
}

/** The latest of each reading; NaN where the device has given none. */
export class Motion {
  readonly values = new Float32Array(MOTION_KEYS.length).fill(Number.NaN);
  /** The phone gives only the sum of acceleration and gravity, so how that is split is a guess. */
  estimating = false;
  private readonly sign = isApple() ? -1 : 1;
  private raw: Quaternion | undefined;
  private correction: Quaternion | undefined;
  /** The screen's angle at a recentring that still waits for a reading. */
  private pendingAngle: number | undefined;

  /** Returns false for an event with nothing in it, which is what a device without sensors sends. */
  move({ acceleration, accelerationIncludingGravity, rotationRate: rate }: DeviceMotionEvent): boolean {
    const [own, total] = [this.vector(acceleration), this.vector(accelerationIncludingGravity)];
    this.estimating = total.some((sum, axis) => Number.isFinite(sum) && Number.isNaN(own[axis]));
    for (const [axis, sum] of total.entries()) {
      const known = own[axis] as number;
      const before = this.values[3 + axis] as number;
      const estimate = Number.isNaN(before) ? sum : before + GRAVITY_GAIN * (sum - before);
      this.values[axis] = Number.isNaN(known) ? sum - estimate : known;
      this.values[3 + axis] = Number.isNaN(known) ? estimate : sum - known;
    }
    // Unlike the orientation's angles of the same names, these are about x, y and z.
    this.values.set(
      [rate?.alpha, rate?.beta, rate?.gamma].map((degrees) => (degrees ?? Number.NaN) * RADIANS),
      6,
    );
    return this.values.subarray(0, 9).some(Number.isFinite);
  }

  /** The angles turn about z, then the new x, then the new y. */
  turn({ alpha, beta, gamma }: DeviceOrientationEvent): boolean {
    if (beta === null || gamma === null) return false;
    this.raw = fromAngles((alpha ?? 0) * RADIANS, beta * RADIANS, gamma * RADIANS);
    if (this.pendingAngle === undefined) this.publish(this.raw);
    else this.recentre(this.pendingAngle);
    return true;
  }

  /** Makes the way that the phone points forward. Only the heading changes, so down stays down. */
  recentre(screenAngle: number): void {
    this.pendingAngle = this.raw ? undefined : screenAngle;
    if (!this.raw) return;
    this.correction = fromAngles(-facing(this.raw, screenAngle), 0, 0);
    this.publish(this.raw);
  }

  /** Starts afresh, with the next reading as forward. */
  recentreNext(screenAngle: number): void {
    this.raw = undefined;
    this.values.fill(Number.NaN, 9);
    this.recentre(screenAngle);
  }

  private publish(raw: Quaternion): void {
    const next = this.correction ? multiply(this.correction, raw) : raw;
    // q and -q are the same turn. The one nearer to the last keeps plots and filters smooth where an angle wraps.
    const nearness = next.reduce((dot, part, index) => dot + part * (this.values[9 + index] as number), 0);
    // A recentred phone's first reading takes the sign with w > 0, as an empty seat's (0, 0, 0, 1) has.
    const flips = (Number.isNaN(nearness) && this.correction ? next[3] : nearness) < 0;
    this.values.set(flips ? next.map((part) => -part) : next, 9);
  }

  private vector(reading: DeviceMotionEventAcceleration | null): number[] {
    return [reading?.x, reading?.y, reading?.z].map((part) => (part ?? Number.NaN) * this.sign + 0);
  }
}
