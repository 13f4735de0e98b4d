import { lstat, opendir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { setNewest } from '../../core/newest.js';
import { type Outline, Outliner } from '../../files/mcap/outline.js';
import { isTemporaryName } from '../../files/takes/scratch.js';
import { messageOf } from '../../wire/errors.js';
import { isRecordingName } from './folder.js';

/** A listing waits this long for files that it has not seen before. Those not measured by then come with a later one. */
const PATIENCE_MS = 1000;
/** No upload leaves its file untouched for this long, not even that of another hub in the same folder. */
const ABANDONED_MS = 3600 * 1000;
const MAX_REMEMBERED = 2000;
const MAX_LISTED_STREAMS = 64;

export interface TakeInfo {
  file: string;
  name: string;
  /** `cut` is a file with no end, as after a crash. It opens all the same. */
  state: 'recording' | 'finished' | 'cut' | 'measuring' | 'unreadable';
  bytes: number;
  /** When it was last written to, in Unix seconds. */
  modified: number;
  seconds: number | null;
  /** The first 64, of `streamCount`. */
  streams: { id: string; name: string }[];
  streamCount: number;
  error: string | null;
}

interface Known {
  readonly ino: number;
  /** The size for which it has been measured, or is about to be. */
  bytes: number;
  /** Kept while the file may grow. */
  outliner?: Outliner;
  found?: Pick<TakeInfo, 'name' | 'state' | 'seconds' | 'streams' | 'streamCount' | 'error'>;
  waiting?: boolean;
}

const NOTHING = { seconds: null, streams: [], streamCount: 0, error: null };

function summaryOf(file: string, { streams: all, seconds, finished }: Outline): Known['found'] {
  const streams = all.slice(0, MAX_LISTED_STREAMS).map(({ id = '', name = '' }) => ({ id, name }));
  const name = all[0]?.take || all[0]?.name || all[0]?.id || file;
  const state = finished ? 'finished' : 'cut';
  return { name, state, seconds: Math.round(seconds * 1000) / 1000, streams, streamCount: all.length, error: null };
}

/** A hub that crashes during an upload leaves a hidden file, which nobody would think of deleting. */
async function removeIfAbandoned(path: string): Promise<void> {
  if (Date.now() - (await lstat(path)).mtimeMs > ABANDONED_MS) await rm(path);
}

/** What is in the recordings folder. Files are measured one at a time, in the background, and only once. */
export class Catalogue {
  private readonly known = new Map<string, Known>();
  private measuring: Promise<void> = Promise.resolve();

  constructor(
    private readonly folder: string,
    private readonly signal: AbortSignal,
  ) {}

  /** Newest first, since the hub's names start with the date. `open` has the files that are being written. */
  async list(
    open: ReadonlySet<unknown>,
    limit: number,
    before?: string,
  ): Promise<{ takes: TakeInfo[]; total: number }> {
    const { files, total } = await this.newest(limit, before);
    const seen: { file: string; bytes: number; modified: number; known: Known }[] = [];
    for (const file of files) {
      const found = await lstat(join(this.folder, file)).catch(() => undefined);
      if (!found?.size) continue;
      const { ino, size: bytes, mtimeMs } = found;
      seen.push({ file, bytes, modified: Math.round(mtimeMs) / 1000, known: this.measure(file, ino, bytes) });
    }
    await Promise.race([this.measuring, delay(PATIENCE_MS, undefined, { ref: false })]);
    const takes = seen.map(({ known: { found, waiting }, file, ...rest }): TakeInfo => {
      const info: TakeInfo = { file, name: file, state: 'measuring', ...NOTHING, ...found, ...rest };
      // While a file waits to be measured again, its old state may be stale: `cut`, though it has just been finished.
      return open.has(file) ? { ...info, state: 'recording' } : waiting ? { ...info, state: 'measuring' } : info;
    });
    return { takes, total };
  }

  settled(): Promise<void> {
    return this.measuring;
  }

  /** It holds no more than twice `limit` names, however many the folder has. */
  private async newest(limit: number, before: string | undefined): Promise<{ files: string[]; total: number }> {
    let files: string[] = [];
    let total = 0;
    const best = (): string[] => files.sort().reverse().slice(0, limit);
    const entries = await opendir(this.folder).catch((error: NodeJS.ErrnoException) => {
      if (error.code === 'ENOENT') return [];
      throw error;
    });
    for await (const entry of entries) {
      if (isTemporaryName(entry.name)) await removeIfAbandoned(join(this.folder, entry.name)).catch(() => {});
      if (!entry.isFile() || !isRecordingName(entry.name)) continue;
      total++;
      if ((before === undefined || entry.name < before) && files.push(entry.name) > 2 * limit) files = best();
    }
    return { files: best(), total };
  }

  private measure(file: string, ino: number, bytes: number): Known {
    const old = this.known.get(file);
    const known: Known = old?.ino === ino && old.bytes <= bytes ? old : { ino, bytes: 0 };
    setNewest(this.known, file, known, MAX_REMEMBERED);
    if (known.bytes === bytes || known.waiting) return known;
    Object.assign(known, { bytes, waiting: true });
    this.measuring = this.measuring.then(async () => {
      try {
        if (this.known.get(file) !== known || this.signal.aborted) return;
        known.outliner ??= new Outliner(join(this.folder, file), (schema) => ({ ...schema, keys: [] }));
        const outline = await known.outliner.read(this.signal);
        known.found = summaryOf(file, outline);
        if (outline.finished) known.outliner = undefined;
      } catch (error) {
        known.found = { ...NOTHING, name: file, state: 'unreadable', error: messageOf(error) };
        known.outliner = undefined;
      } finally {
        known.waiting = false;
      }
    });
    return known;
  }
}
