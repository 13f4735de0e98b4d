import { isIPv6 } from 'node:net';
import { uptime } from '../core/clock.js';
import { setNewest } from '../core/newest.js';
import { digestOf } from './tokens.js';

const REMEMBERED = 20_000;
const PERIOD_SECONDS = 60;

/** One IPv6 customer has a whole /64 to pick addresses from. */
function networkOf(address: string): string {
  if (!isIPv6(address)) return address;
  const [head = [], tail = []] = address.split('::').map((half) => half.split(':').filter(Boolean));
  return [...head, ...Array(8 - head.length - tail.length).fill('0'), ...tail].slice(0, 4).join(':');
}

/**
 * Limits wrong tokens per address and minute. A braked address has no token checked, or guessing would go on as
 * before; except those that it has used successfully, so that one bad client cannot lock out its neighbours.
 */
export class Brake {
  /** For each address, the uptime by which its failures will have been forgiven. */
  private readonly debts = new Map<string, number>();
  private readonly proven = new Map<string, true>();
  private readonly cost: number;

  constructor(failuresPerPeriod: number) {
    this.cost = PERIOD_SECONDS / failuresPerPeriod;
  }

  allows(address: string, token: string): boolean {
    const debt = (this.debts.get(networkOf(address)) ?? 0) - uptime();
    return debt <= PERIOD_SECONDS - this.cost || this.proven.has(this.keyOf(address, token));
  }

  record(address: string, token: string, right: boolean): void {
    if (right) return setNewest(this.proven, this.keyOf(address, token), true, REMEMBERED);
    const network = networkOf(address);
    this.proven.delete(this.keyOf(address, token));
    setNewest(this.debts, network, Math.max(this.debts.get(network) ?? 0, uptime()) + this.cost, REMEMBERED);
  }

  private keyOf(address: string, token: string): string {
    return `${networkOf(address)} ${digestOf(token).toString('base64')}`;
  }
}
