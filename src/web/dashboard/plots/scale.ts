import { clamp } from '../../../motion/step.js';

/** Round values from `low` to `high`, about `count` of them. */
export function ticks(low: number, high: number, count: number): number[] {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough * 0.75) ?? 10);
  const first = Math.ceil(low / step - 1e-6);
  return Array.from({ length: Math.floor(high / step + 1e-6) - first + 1 }, (_, at) => (first + at) * step);
}

export function tickText(value: number): string {
  const short = Number(value.toPrecision(8));
  const isFar = short !== 0 && (Math.abs(short) >= 1e6 || Math.abs(short) < 1e-3);
  return isFar ? short.toExponential().replace('+', '') : String(short);
}

/** Takes values onto pixels. */
export class Scale {
  constructor(
    readonly low: number,
    readonly high: number,
    readonly from: number,
    readonly to: number,
  ) {}

  /** A scale for values from `low` to `high`. Its ends move in steps, so that it does not tremble with the data. */
  static around(low: number, high: number, from: number, to: number): Scale {
    if (!(low <= high)) return new Scale(-1, 1, from, to);
    const range = high - low || Math.abs(high) || 1;
    const step = 2 ** Math.floor(Math.log2(range / 8));
    const margin = high > low ? range / 50 : range / 2;
    return new Scale(Math.floor((low - margin) / step) * step, Math.ceil((high + margin) / step) * step, from, to);
  }

  /** A canvas leaves out a line to a point that is absurdly far away. */
  at(value: number): number {
    const pixel = this.from + ((value - this.low) / (this.high - this.low)) * (this.to - this.from);
    return clamp(pixel, -1e6, 1e6);
  }

  ticks(pixelsApart: number): number[] {
    return ticks(this.low, this.high, Math.max(3.8, Math.abs(this.to - this.from) / pixelsApart));
  }
}
