import { performance } from 'node:perf_hooks';
import { later, laterButFirst, overtime, spend, takeWelcome } from '../../core/turns.js';
import { ByteBuffer } from '../../wire/bytes.js';
import type { Connection } from '../connection.js';
import type { Charge } from '../ledger.js';
import type { Reader } from './link.js';

/** Input of up to this size is light work, and one such read may wait here without the reading being stopped. */
const LIGHT_BYTES = 2048;
/** How long one connection's input is worked on before the others get their turn. */
const QUANTUM_MS = 1;
/** libuv reads a busy socket 32 times before it looks at any other, so the reading stops after this much work. */
const STREAK_MS = 0.25;

const AMPLE_BACKLOG_BYTES = 16 * 2 ** 20;

let allBacklogs = 0;

/** Takes a connection's input step by step. What there is no time for is kept, counted, and taken up in a later turn. */
export class Inlet {
  paused = false;
  private backlog: ByteBuffer | undefined;
  private readonly charge: Charge;
  /** What is to happen once the backlog is gone. */
  private afterwards: (() => void)[] | undefined;
  private held = false;
  private blocked = false;
  /** Milliseconds that it has taken out of turn. It reads no more until a later turn has been shortened by as much. */
  private debt = 0;
  /** Milliseconds spent on large reads in a row, and when the last of them ended. */
  private streak = 0;
  private streakAt = 0;
  /** More came while input waited its turn. Reading on would take the time that is needed to catch up. */
  private piling = false;
  private begun = false;
  private ended = false;

  constructor(
    private readonly connection: Connection,
    /** May be replaced, as when a handshake is over. */
    public reader: Reader,
    private readonly pause: (paused: boolean) => void,
  ) {
    this.charge = connection.newCharge();
  }

  /** Some input has been read and not yet dealt with. */
  get behind(): boolean {
    return this.backlog !== undefined;
  }

  receive(bytes: Uint8Array): void {
    if (this.ended || bytes.length === 0) return;
    const light = bytes.length <= LIGHT_BYTES;
    if (this.backlog && !this.blocked) this.piling = true;
    if (this.backlog || this.blocked) return this.keep(bytes, light);
    const now = performance.now();
    const late = overtime(light, now) && !this.draining && !(light && !this.begun && takeWelcome());
    this.begun = true;
    if (late && (light || this.mayCopy)) return this.keep(bytes, light);
    const rest = this.work(bytes, now);
    if (late) this.debt = performance.now() - now;
    else if (!light && !this.draining) this.addToStreak(now);
    if (rest.length > 0 || this.givesWay) this.keep(rest, false);
  }

  /** Stops or resumes the reading. What has been read is still dealt with. */
  hold(held: boolean): void {
    this.held = held;
    this.regulate();
  }

  /** Stops or resumes the steps. */
  block(blocked: boolean): void {
    if (blocked === this.blocked) return;
    this.blocked = blocked;
    if (!blocked && this.backlog) later(this.carryOn, this.backlog.size <= LIGHT_BYTES);
  }

  /** Runs `task` after the input so far, so that a peer's leaving does not overtake what it sent. */
  whenRead(task: () => void): void {
    if (!this.backlog && !overtime(true)) return task();
    this.afterwards ??= [];
    this.afterwards.push(task);
    later(this.carryOn, !this.backlog);
  }

  /** Discards the backlog and all further input. */
  end(): void {
    this.ended = true;
    this.clear();
    this.regulate();
    if (this.afterwards) later(this.carryOn, true);
  }

  /** A hub that is shutting down gives its clients only a few turns to be read, so those turns are not cut short. */
  private get draining(): boolean {
    return this.connection.hub.gate.closing !== undefined && this.connection.account.settled > 0;
  }

  private get givesWay(): boolean {
    return this.debt > 0 || this.streak > STREAK_MS || this.piling;
  }

  /** With many producers flat out, copies of their reads would get some of them evicted. */
  private get mayCopy(): boolean {
    const { account, hub } = this.connection;
    return account.settled === 0 || !hub.ledger.admitted.tight || allBacklogs < AMPLE_BACKLOG_BYTES;
  }

  /** Nothing would lift a block once the socket has closed. */
  private get open(): boolean {
    return !this.ended && (!this.blocked || this.connection.socket.destroyed);
  }

  /** Whatever a step throws ends this connection and no other. */
  private work(bytes: Uint8Array, began: number): Uint8Array {
    let rest = bytes;
    try {
      do rest = this.reader.data(rest);
      while (rest.length > 0 && this.open && (performance.now() - began < QUANTUM_MS || this.draining));
    } catch (error) {
      this.end();
      this.connection.refuse(error);
    }
    return rest;
  }

  private addToStreak(began: number): void {
    if (began - this.streakAt > QUANTUM_MS) this.streak = 0;
    this.streakAt = performance.now();
    this.streak += this.streakAt - began;
  }

  private keep(bytes: Uint8Array, light: boolean): void {
    if (this.ended) return;
    if (!this.backlog) {
      this.backlog = new ByteBuffer();
      this.connection.retain();
      if (light && this.connection.account.settled > 0) laterButFirst(this.carryOn);
      else later(this.carryOn, light);
    }
    allBacklogs -= this.backlog.capacity;
    this.backlog.append(bytes);
    allBacklogs += this.backlog.capacity;
    this.charge.set(this.backlog.capacity);
    this.regulate();
  }

  private readonly carryOn = (): void => {
    const { backlog } = this;
    if (backlog) {
      if (!this.open) return;
      if (backlog.size === 0) spend(this.debt);
      if (backlog.size > 0) backlog.keepLast(this.work(backlog.bytes, performance.now()).length);
      if (backlog.size > 0 && !this.ended) return later(this.carryOn);
      this.clear();
      this.regulate();
    }
    for (const task of this.afterwards?.splice(0) ?? []) task();
  };

  private clear(): void {
    if (this.backlog) this.connection.release();
    allBacklogs -= this.backlog?.capacity ?? 0;
    this.backlog = undefined;
    this.debt = this.streak = 0;
    this.piling = false;
    this.charge.set(0);
  }

  private regulate(): void {
    const paused = !this.ended && (this.held || this.givesWay || (this.backlog?.capacity ?? 0) > LIGHT_BYTES);
    if (paused === this.paused) return;
    this.paused = paused;
    this.pause(paused);
  }
}
