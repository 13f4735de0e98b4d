/** How admin commands reach across a cluster. Any that is not named here concerns only the hub that is asked. */
import { hubTime } from '../core/clock.js';
import type { Recent, Sparkline, StreamDetail, StreamInfo } from '../core/info.js';
import { FloatwireError } from '../wire/errors.js';
import { isRecord } from '../wire/json.js';

interface Reach {
  /** Every hub; the workers that share this port; the first of those; or the one hub that has the stream's producer,
   * which for a command with no `id` is the first worker. */
  ask: 'all' | 'siblings' | 'first' | 'owner';
  /** What all who are asked have to agree on, unless the parameters say it. */
  agreed?(): Record<string, unknown>;
  /** Makes one result of the answers, this hub's first. Without it, the first counts. */
  merge?(results: never[]): unknown;
  /** An error that fails the command, whoever gives it. Other errors count only if nobody has a result. */
  failsWith?: FloatwireError['code'];
}

/** The hub with the real producer knows the most, and counts the others' consumers too. */
function oneStream<Info extends StreamInfo>(views: Info[]): Info {
  const isReal = ({ producer }: Info): number => Number(producer !== null && producer.transport !== 'cluster');
  const [best] = views.toSorted((a, b) => isReal(b) - isReal(a) || b.frames - a.frames) as [Info];
  const sum = (figure: 'consumers' | 'dropped'): number => views.reduce((total, view) => total + view[figure], 0);
  return {
    ...best,
    consumers: best.frames > 0 || isReal(best) ? best.consumers : sum('consumers'),
    dropped: sum('dropped'),
  };
}

function allStreams(lists: StreamInfo[][]): StreamInfo[] {
  const views = new Map<string, StreamInfo[]>();
  for (const view of lists.flat()) views.set(view.id, [...(views.get(view.id) ?? []), view]);
  return [...views.values()].map(oneStream);
}

function oneDetail(views: StreamDetail[]): StreamDetail {
  return {
    ...oneStream(views),
    attached: views.flatMap(({ attached }) => attached.filter(({ transport }) => transport !== 'cluster')),
  };
}

/** A hub that only relays a stream may have begun later, or have none of its frames. */
function fullestSparklines(lists: Sparkline[][]): Sparkline[] {
  const filled = ({ values }: Sparkline): number => values.filter((value) => value !== null).length;
  const rising = lists.flat().sort((a, b) => filled(a) - filled(b));
  return [...new Map(rising.map((line) => [line.id, line])).values()];
}

function allRecent(all: Recent[]): Recent {
  return { problems: all.flatMap(({ problems }) => problems).sort((a, b) => a.time - b.time) };
}

function added(a: unknown, b: unknown): unknown {
  if (!isRecord(a) || !isRecord(b)) return typeof a === 'number' && typeof b === 'number' ? a + b : (a ?? b);
  const isShared = (key: string): boolean => key === 'uptime' || key === 'cluster';
  return Object.fromEntries(
    Object.keys({ ...a, ...b }).map((key) => [key, isShared(key) ? a[key] : added(a[key], b[key])]),
  );
}

function oneMark(marks: { recordings: number }[]): object {
  return { ...marks[0], recordings: marks.reduce((sum, { recordings }) => sum + recordings, 0) };
}

/** Every worker has the marks that were set, and the first those of replays too. */
function allRecordings(lists: { recordings: unknown[]; marks: { time: number; label: string }[] }[]): object {
  const marks = new Map(lists.flatMap(({ marks }) => marks.map((mark) => [`${mark.time} ${mark.label}`, mark])));
  const recordings = lists.flatMap((list) => list.recordings);
  return { ...lists[0], recordings, marks: [...marks.values()].sort((a, b) => a.time - b.time) };
}

const REACHES: Record<string, Reach> = {
  'streams.list': { ask: 'all', merge: allStreams },
  'streams.get': { ask: 'all', merge: oneDetail },
  'streams.sparklines': { ask: 'all', merge: fullestSparklines },
  'events.recent': { ask: 'siblings', merge: allRecent },
  'record.start': { ask: 'owner' },
  'record.stop': { ask: 'owner' },
  'record.mark': { ask: 'siblings', agreed: () => ({ time: hubTime() }), merge: oneMark, failsWith: 'too_many_marks' },
  'record.list': { ask: 'siblings', merge: allRecordings },
  'takes.list': { ask: 'first' },
  'takes.play': { ask: 'first' },
  'takes.stop': { ask: 'first' },
  'routes.list': { ask: 'first' },
  'routes.add': { ask: 'first' },
  'routes.set': { ask: 'first' },
  'routes.remove': { ask: 'first' },
  'shapes.zero': { ask: 'first' },
  'rooms.link': { ask: 'first' },
  'rooms.join': { ask: 'first' },
  'rooms.changed': { ask: 'all' },
  'rooms.free': { ask: 'first' },
  'demo.stop': { ask: 'siblings' },
  stats: { ask: 'siblings', merge: (all: unknown[]) => all.reduce(added) },
  'connections.list': { ask: 'siblings', merge: (lists: unknown[][]) => lists.flat() },
  'connections.close': { ask: 'siblings' },
};

export function reachOf(command: string): Reach | undefined {
  return Object.hasOwn(REACHES, command) ? REACHES[command] : undefined;
}

/** Another hub may ask only for what this one would ask of it. */
export function checkReaches(command: string, fromSibling: boolean): void {
  const reach = reachOf(command);
  if (!reach || (reach.ask === 'first' && !fromSibling))
    throw new FloatwireError('unknown_command', 'That command does not cross the cluster.');
}
