import { Countdown } from '../core/countdown.js';
import { type Cause, causeOf } from '../core/events.js';
import { coded, FloatwireError } from '../wire/errors.js';
import type { Member, Members } from './members.js';
import type { Message } from './messages.js';

type Params = Record<string, unknown>;

/** Asks other hubs to run a command. With no command, the answer only shows that all earlier messages have been handled. */
export class Calls {
  private readonly waiting = new Map<number, { member: Member; settle(result: unknown, error?: Cause): void }>();
  private calls = 0;

  constructor(
    private readonly members: Members,
    private readonly run: (member: Member, command: string, params: Params) => Promise<unknown>,
  ) {}

  ask(member: Member, seconds: number, command?: string, params?: Params): Promise<unknown> {
    const call = ++this.calls;
    return new Promise((resolve, reject) => {
      const patience = new Countdown(seconds, () => this.fail(call));
      const settle = (result: unknown, error?: Cause): void => {
        patience.cancel();
        this.waiting.delete(call);
        if (error) reject(new FloatwireError(error.code, error.message));
        else resolve(result);
      };
      this.waiting.set(call, { member, settle });
      this.members.send(member.id, { type: 'ask', call, command, params });
    });
  }

  /** Each one's result or error. Not answering in time is an error too. */
  askAll(
    members: Member[],
    seconds: number,
    command?: string,
    params?: Params,
  ): Promise<PromiseSettledResult<unknown>[]> {
    return Promise.allSettled(members.map((member) => this.ask(member, seconds, command, params)));
  }

  receive(member: Member, message: Extract<Message, { type: 'ask' | 'answer' }>): void {
    const { call } = message;
    if (message.type === 'answer') return this.waiting.get(call)?.settle(message.result, message.error);
    if (message.command === undefined) return this.members.send(member.id, { type: 'answer', call });
    this.run(member, message.command, message.params ?? {}).then(
      (result) => this.members.send(member.id, { type: 'answer', call, result }),
      (error) => this.members.send(member.id, { type: 'answer', call, error: causeOf(coded(error)) }),
    );
  }

  lost(member: Member): void {
    for (const [call, waiting] of this.waiting) if (waiting.member === member) this.fail(call);
  }

  private fail(call: number): void {
    this.waiting
      .get(call)
      ?.settle(undefined, { code: 'unreachable', message: 'Another hub of the cluster does not answer.' });
  }
}
