import { basename } from 'node:path';
import { hubTime, uptime } from '../../core/clock.js';
import { type Cause, causeOf } from '../../core/events.js';
import type { Registry } from '../../core/registry.js';
import type { Subscription } from '../../core/subscription.js';
import { MAX_MARKS, type Mark } from '../../files/marks.js';
import { McapEncoder } from '../../files/mcap/encoder.js';
import type { SchemaEntry } from '../../files/recording.js';
import { RecordingWriter } from '../../files/write.js';
import type { FloatwireError } from '../../wire/errors.js';
import type { Allowance } from './allowance.js';
import type { RecordingFolder } from './folder.js';
import { Intake, type Reel } from './intake.js';

const LONGEST_FILE_SECONDS = 12 * 3600;
/** How many of its newest marks a recorder keeps, to show them. */
const SHOWN_MARKS = 100;
/** How many marks can wait for a file. They go into it in one step, which the allowance cannot hold up. */
const WAITING_MARKS = 1000;

export interface Owner {
  readonly ids: readonly string[];
  /** The name of a take. One stream on its own has none. */
  readonly take?: string;
  status?(online: boolean): void;
  ended(): void;
}

interface OpenFile {
  readonly writer: RecordingWriter;
  readonly encoder: McapEncoder;
  readonly openedAt: number;
  /** Known once the file has been made. */
  name?: string;
  /** The keys of the last frame that was written. */
  keys?: SchemaEntry;
  marks: number;
}

/** Writes one stream, or a take of several, to MCAP. A file is made at its first frame. */
export class Recorder implements Reel {
  readonly ids: string[];
  readonly since = hubTime();
  /** It will get no frames but those that are queued for it. */
  ending = false;
  /** The file being written, or the last one. */
  file: string | null = null;
  /** Over all its files. Frames that vanished with their file do not count. */
  readonly tally = { frames: 0, dropped: 0, resets: 0 };
  /** The last thing that went wrong. */
  error: string | null = null;
  readonly marks: Mark[] = [];
  private readonly waitingMarks: Mark[] = [];
  private current: OpenFile | undefined;
  private readonly intakes = new Set<Intake>();
  private readonly closing = new Set<Promise<void>>();

  constructor(
    private readonly registry: Registry,
    private readonly folder: RecordingFolder,
    private readonly allowance: Allowance,
    private readonly owner: Owner,
  ) {
    this.ids = [...owner.ids];
  }

  get take(): string | undefined {
    return this.owner.take;
  }

  get name(): string {
    return this.take ?? this.ids[0] ?? '';
  }

  get isOpen(): boolean {
    return this.current !== undefined;
  }

  /** If one of its streams cannot be had, it ends and throws. */
  start(): void {
    try {
      for (const id of this.ids) this.subscribe(id);
    } catch (error) {
      if (this.intakes.size === 0) this.owner.ended();
      this.end();
      throw error;
    }
  }

  /** Takes one more stream in from now on. Throws if that cannot be had. */
  add(id: string): void {
    this.subscribe(id);
    this.ids.push(id);
  }

  /** Ends the recording after the frames that its streams have had. */
  end(): void {
    if (this.ending) return;
    this.ending = true;
    for (const intake of [...this.intakes]) intake.end();
  }

  /** Resolves when all files that have been closed are complete. */
  async finished(): Promise<void> {
    await Promise.all(this.closing);
  }

  /** Says why not, if the mark cannot be kept. */
  mark(mark: Mark): string | undefined {
    if (this.waitingMarks.length >= WAITING_MARKS) return `${WAITING_MARKS} marks are waiting there for a frame`;
    this.waitingMarks.push(mark);
    if (this.marks.push(mark) > SHOWN_MARKS) this.marks.shift();
    if (this.current) this.write(undefined, () => {});
    return undefined;
  }

  /** Without room, `waiter` is put down to be woken. That is done here, since another recorder may have used the room up. */
  hasRoom(waiter: Subscription | undefined): boolean {
    const ready = this.allowance.hasRoom && (this.current?.writer.ready ?? true);
    if (!ready && waiter) this.allowance.wait(waiter);
    return ready;
  }

  status(online: boolean): void {
    this.owner.status?.(online);
  }

  write(keys: SchemaEntry | undefined, step: (writer: RecordingWriter) => void): void {
    const file = this.current ?? this.openFile();
    const { writer } = file;
    if (keys && file.keys !== keys) writer.add(keys);
    file.keys = keys;
    file.marks += this.waitingMarks.length;
    for (const mark of this.waitingMarks.splice(0)) file.encoder.mark(mark);
    step(writer);
    if (writer.full || file.marks >= MAX_MARKS || uptime() - file.openedAt > LONGEST_FILE_SECONDS)
      return this.closeFile(file);
    this.allowance.update(writer);
    // Shared memory is freed only by writing, so do not wait for the writer's timer.
    if (!this.allowance.hasRoom) writer.flush();
  }

  left(intake: Intake, reason: FloatwireError): void {
    if (reason.code !== 'shutdown' && reason.code !== 'closed' && reason.message !== this.error) this.report(reason);
    if (intake.subscription) this.allowance.forget(intake.subscription);
    this.intakes.delete(intake);
    if (this.intakes.size > 0) return;
    // No frame is to come that would bring these marks into a file.
    if (this.waitingMarks.length > 0 && this.tally.frames > 0 && reason.code !== 'bad_file')
      this.write(undefined, () => {});
    if (this.current) this.closeFile(this.current);
    this.ending = true;
    this.owner.ended();
  }

  report(cause: Cause): void {
    this.registry.emit({ type: 'problem', component: 'recorder', cause: causeOf(cause) });
    this.error = cause.message;
  }

  private subscribe(id: string): void {
    const intake = new Intake(this);
    this.registry.consume(id, intake, { delivery: 'queue', watcher: true, unseen: true }, (subscription, stream) => {
      this.intakes.add(intake);
      intake.begin(subscription, stream);
    });
  }

  private openFile(): OpenFile {
    const output = this.folder.create(this.name).then((made) => {
      file.name = basename(made.path);
      this.file = file.name;
      this.registry.emit({ type: 'recording.started', stream: this.name, file: file.name });
      return made;
    });
    const encoder = new McapEncoder();
    const writer = new RecordingWriter(output, encoder, {
      progressed: () => {
        this.allowance.update(writer);
        this.allowance.wakeWaiting();
      },
      failed: (failure) => {
        if (file.name === undefined) this.tally.frames -= writer.tally.frames;
        if (this.intakes.size === 0) this.report(failure);
        for (const { subscription } of [...this.intakes]) subscription?.close(failure);
      },
      vanished: () => this.giveUp(file),
    });
    const file: OpenFile = { writer, encoder, openedAt: uptime(), marks: 0 };
    this.allowance.open(writer, () => this.closeFile(file));
    this.current = file;
    return file;
  }

  private giveUp(file: OpenFile): void {
    const { frames } = file.writer.tally;
    this.tally.frames -= frames;
    if (this.file === file.name) this.file = null;
    const message = `${file.name} was deleted or moved, with ${frames} frames. Any further frames go into a new file.`;
    this.report({ code: 'bad_file', message });
    this.closeFile(file);
  }

  private closeFile(file: OpenFile): void {
    if (file !== this.current) return;
    this.current = undefined;
    file.keys = undefined;
    const { writer } = file;
    const announce = (): void => {
      if (!writer.vanished)
        this.registry.emit({ type: 'recording.finished', stream: this.name, file: file.name ?? '', ...writer.tally });
    };
    // The writer has reported any failure already.
    const closed = writer
      .close()
      .then(announce, () => {})
      .then(() => {
        this.closing.delete(closed);
        this.allowance.release(writer);
        this.allowance.wakeWaiting();
      });
    this.closing.add(closed);
    this.allowance.update(writer);
  }
}
