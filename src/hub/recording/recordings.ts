import { join } from 'node:path';
import { hubTime } from '../../core/clock.js';
import { Countdown } from '../../core/countdown.js';
import { causeOf } from '../../core/events.js';
import type { Registry } from '../../core/registry.js';
import type { Stream } from '../../core/stream.js';
import type { Mark } from '../../files/marks.js';
import { coded, FloatwireError } from '../../wire/errors.js';
import { roundTime } from '../../wire/frame-json.js';
import { sameKeys } from '../../wire/keys.js';
import { quoted } from '../../wire/text.js';
import type { Settings } from '../options.js';
import { StateFolder } from '../state.js';
import { Allowance } from './allowance.js';
import { RecordingFolder } from './folder.js';
import type { Owner, Recorder } from './recorder.js';
import { Running } from './running.js';

export interface RecordingInfo {
  active: boolean;
  /** Its name in the recordings folder, once there has been a frame. */
  file: string | null;
  frames: number;
  /** The frames missing at gaps. */
  dropped: number;
  /** The places where an unknown number of frames is missing. */
  resets: number;
  error: string | null;
}

/** A take or a single stream's recording, as `record.list` has it. */
export interface RunningInfo extends RecordingInfo {
  /** What `record.stop` knows a take by; null for a single stream's recording. */
  take: number | null;
  name: string;
  ids: readonly string[];
  since: number;
  marks: Mark[];
}

export interface RecordList {
  recordings: RunningInfo[];
  /** The hub's newest marks, also those that no recording got. */
  marks: Mark[];
  /** The hub's clock. */
  time: number;
}

interface Hooks {
  /** It takes no more frames. */
  ended?(): void;
  /** Its files are complete. */
  finished?(): void;
}

const RECENT_MARKS = 100;
/** An automatic recording ends when its producer has been away this long, so that a hiccup does not split a take. */
const AWAY_SECONDS = 10;

/** The hub's own recordings: of every stream with `--record`, and of any stream on request. */
export class Recordings {
  /** Each stream's newest recorder, until its files are complete. After that only its summary is kept. */
  private readonly recorders = new WeakMap<Stream, Recorder>();
  private readonly summaries = new WeakMap<Stream, RecordingInfo>();
  private readonly running: Running;
  readonly files: RecordingFolder;
  private readonly allowance: Allowance;
  private readonly numbers = new WeakMap<Recorder, number>();
  /** The streams that each take is meant to have now. A room's seats can change. */
  private readonly meant = new WeakMap<Recorder, () => readonly string[]>();
  private readonly marks: Mark[] = [];
  private takes = 0;

  constructor(
    private readonly registry: Registry,
    settings: Settings,
  ) {
    const folder = settings.record ?? join(new StateFolder(settings.stateDir).path, 'recordings');
    this.files = new RecordingFolder(folder, registry.emit);
    this.running = new Running(settings.maxRecordings);
    this.allowance = new Allowance(settings.maxRecordings);
    registry.onProducer.add(({ id }) => this.joinTakes(id));
  }

  /** Records each stream from the moment that it gets a producer on this hub. */
  async recordEverything(): Promise<void> {
    const type = await this.prepare();
    this.registry.onProducer.add((stream) => {
      try {
        const recorder = this.recorders.get(stream);
        // A replay is not recorded: it is on the disk already, and a loop would fill the disk.
        if (stream.publisher?.source.peer.transport === 'replay') return void recorder?.end();
        if (!stream.publisher?.source.remote) this.attach(stream, type, true);
        // The producer has moved to another hub, which records it from here on.
        else recorder?.end();
      } catch (error) {
        this.registry.emit({ type: 'problem', component: 'recorder', cause: causeOf(coded(error)) });
      }
    });
  }

  async start(find: () => Stream): Promise<RecordingInfo | null> {
    const type = await this.prepare();
    const stream = find();
    this.attach(stream, type, false);
    return this.describe(stream);
  }

  /** Resolves when the file is complete. */
  async stop(stream: Stream): Promise<RecordingInfo | null> {
    const recorder = this.recorders.get(stream);
    if (!recorder) return this.describe(stream);
    await this.running.finish(recorder);
    return this.infoOf(recorder);
  }

  /** If these very streams are being recorded together already, it gives that take. */
  async startTake(meant: () => readonly string[], name: string): Promise<RunningInfo> {
    const type = await this.prepare();
    const ids = meant();
    const [same] = this.takesOf({ ids });
    if (same) return this.runningInfoOf(same);
    const recorder = this.create(type, { ids, take: name });
    this.numbers.set(recorder, ++this.takes);
    this.meant.set(recorder, meant);
    recorder.start();
    return this.runningInfoOf(recorder);
  }

  /** Resolves when the file is complete. While only one take is running, it need not be named. */
  async stopTake(which: { take?: number; ids?: readonly string[] }): Promise<RunningInfo> {
    const [recorder, ...others] = this.takesOf(which);
    if (!recorder) throw new FloatwireError('not_found', 'No such take is being recorded; record.list has them all.');
    if (others.length > 0)
      throw new FloatwireError('bad_option', 'Several takes are being recorded; give take, a number from record.list.');
    await this.running.finish(recorder);
    return this.runningInfoOf(recorder);
  }

  /** Marks every running recording, and says how many those are. If one refuses, it throws, and the others keep the mark. */
  mark(mark: Mark): number {
    const running = this.running.all.filter(({ ending }) => !ending);
    const refusals = running.map((each) => ({ name: each.name, why: each.mark(mark) })).filter(({ why }) => why);
    this.show(mark);
    const [first, ...more] = refusals;
    if (!first) return running.length;
    const where = quoted(first.name) + (more.length > 0 ? ` and ${more.length} more` : '');
    throw new FloatwireError(
      'too_many_marks',
      `The mark is not in ${where}: ${first.why}. Any other recording has it.`,
    );
  }

  /** Tells of a mark, without recording it. */
  show(mark: Mark): void {
    if (this.marks.push(mark) > RECENT_MARKS) this.marks.shift();
    this.registry.emit({ type: 'mark', ...mark });
  }

  list(): RecordList {
    const recordings = this.running.all.map((recorder) => this.runningInfoOf(recorder));
    return { recordings, marks: [...this.marks], time: roundTime(hubTime()) };
  }

  describe(stream: Stream): RecordingInfo | null {
    const recorder = this.recorders.get(stream);
    return recorder ? this.infoOf(recorder) : (this.summaries.get(stream) ?? null);
  }

  /** Resolves when every recording that has ended is complete on disk. */
  settled(): Promise<void> {
    return this.running.settled();
  }

  private infoOf(recorder: Recorder): RecordingInfo {
    const { file, tally, error } = recorder;
    return { active: this.running.has(recorder), file, ...tally, error };
  }

  private runningInfoOf(recorder: Recorder): RunningInfo {
    const { name, ids, since, marks } = recorder;
    const take = this.numbers.get(recorder) ?? null;
    return { take, name, ids: [...ids], since: roundTime(since), ...this.infoOf(recorder), marks: [...marks] };
  }

  private takesOf({ take, ids }: { take?: number; ids?: readonly string[] }): Recorder[] {
    return this.running.all.filter(
      (each) =>
        this.numbers.has(each) &&
        !each.ending &&
        (take === undefined || take === this.numbers.get(each)) &&
        (!ids || [each.ids, this.meant.get(each)?.() ?? []].some((its) => sameKeys(ids.toSorted(), its.toSorted()))),
    );
  }

  private joinTakes(id: string): void {
    for (const recorder of this.takesOf({})) {
      if (recorder.ids.includes(id) || !this.meant.get(recorder)?.().includes(id)) continue;
      try {
        this.running.widen(recorder, id);
      } catch (error) {
        recorder.report(coded(error));
      }
    }
  }

  /** The recorder is loaded on first use, so that a hub that never records does not pay for MCAP. */
  private async prepare(): Promise<typeof Recorder> {
    this.files.prepare();
    return (await import('./recorder.js')).Recorder;
  }

  private attach(stream: Stream, type: typeof Recorder, automatic: boolean): void {
    const old = this.recorders.get(stream);
    // One that is ending may still wait for the disk, but takes no new frames.
    if (old && !old.ending) return;
    let away: Countdown | undefined;
    const recorder = this.create(type, {
      ids: [stream.id],
      status: (online) => {
        away?.cancel();
        if (automatic && !online) away = new Countdown(AWAY_SECONDS, () => stream.publisher || recorder.end());
      },
      ended: () => away?.cancel(),
      finished: () => {
        if (this.recorders.get(stream) !== recorder) return;
        this.recorders.delete(stream);
        this.summaries.set(stream, this.infoOf(recorder));
      },
    });
    this.recorders.set(stream, recorder);
    recorder.start();
  }

  private create(type: typeof Recorder, owner: Omit<Owner, 'ended'> & Hooks): Recorder {
    const ended = (): void => {
      owner.ended?.();
      this.running.remove(recorder, owner.finished);
    };
    const recorder: Recorder = new type(this.registry, this.files, this.allowance, { ...owner, ended });
    this.running.add(recorder);
    return recorder;
  }
}
