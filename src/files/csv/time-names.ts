import { plain } from './numbers.js';

const UNITS = Object.entries({
  ns: 'ns|nanos|nanoseconds?',
  us: 'us|μs|micros|microseconds?',
  ms: 'ms|msec|millis|milliseconds?',
  s: 's|secs?|seconds?',
  min: 'minutes|mins?',
  h: 'h|hours',
}).map(([unit, spellings]) => ({ unit, pattern: new RegExp(`^(${spellings})$`) }));
const TIME_WORD =
  /^(t|ts|time|times|timestamp|timecode|date|datetime|elapsed|epoch|unix|unixtime|seconds|millis|micros|nanos|milliseconds|microseconds|nanoseconds|zeit|datum|temps|tiempo|tijd)$/;
const QUALIFIER =
  /^(in|stamp|code|utc|local|system|since|start|rel|relative|absolute|experiment|sensor|device|capture)$/;

/** Splits at separators and capitals, and drops nothing else: `t1` and `T (°C)` must not come down to `t`. */
export function partsOf(name: string): string[] {
  return plain(name.slice(0, 200))
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[\s_()[\]/.-]+/)
    .filter(Boolean);
}

function unitOf(word: string): string | undefined {
  return UNITS.find(({ pattern }) => pattern.test(word))?.unit;
}

/** Also knows spellings such as `usec`. */
const anyUnitOf = (word: string): string | undefined => unitOf(word.replace(/^([nuμm])secs?$/, '$1s'));

/** "Time (s)", "timestamp_ms" and "seconds_elapsed" are; "T (°C)" and "reaction time" are not. */
export function isTimeName(name: string): boolean {
  const words = partsOf(name);
  return (
    words.some((word) => TIME_WORD.test(word)) &&
    words.every((word) => TIME_WORD.test(word) || QUALIFIER.test(word) || unitOf(word))
  );
}

/** Names of a time that are as often a temperature's: the lowest, the hot side's, the inlet's or the surface's. */
export function mayBeTemperature(name: string): boolean {
  return (
    isTimeName(name) &&
    (/^t[ _.-]?(min|h)$/i.test(name) ||
      (name.startsWith('T') && /^t([ _.-](s|in|sensor|device|system)| ?[([]min[)\]])?$/i.test(name)))
  );
}

export function isTimeUnit(cell: string): boolean {
  const [word = '', other] = partsOf(cell);
  return other === undefined && anyUnitOf(word) !== undefined;
}

/** A name that may be a clock's, such as "Node7_Timestamp_CAL", "uptime" or "ms". */
export function mentionsTime(name: string): boolean {
  return /time(?!r|out)|elapsed|epoch|millis\b|micros\b|nanos\b/i.test(name) || /^([nuµμm]s|secs?)$/i.test(name);
}

/** The unit of time that a name ends with or has in it. */
export function unitIn(name: string): string | undefined {
  const words = partsOf(name.replace(/(time|stamp)([num]s)\b/i, '$1 $2'));
  return words.map(anyUnitOf).findLast(Boolean);
}
